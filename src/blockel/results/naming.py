"""The labels and units of a fit's columns: the file's, and then the user's."""

import re
from collections.abc import Mapping
from typing import Any

from blockel.design.formula import ALIAS, Formula
from blockel.display.names import Names
from blockel.display.overview import Response
from blockel.errors import InputError
from blockel.results.named_fit import NamedFit
from blockel.tables.cells import tidy
from blockel.wording import quote, suggest

EQUALITY = re.compile(rf"""(?P<column>{ALIAS.pattern})\s*==\s*['"]?(?P<level>[^'"=&|<>]+)['"]?""")
# What a part of a column is called, for numbers and for a comparison with a level.
PARTS = {
    "within": ("{} within a subject", "the indicator that {} within a subject"),
    "between": ("a subject's mean of {}", "the share of a subject's visits at which {}"),
}


def names(model: NamedFit, labels: Any = None, units: Any = None) -> Names:
    about = model.design.about
    of_file = Names.of(about.labels, dict.fromkeys(_counted_in_days(model), "days"))
    own = Names.of(_checked(model, "labels", labels), _checked(model, "units", units))
    given = Names({**of_file.labels, **own.labels}, {**of_file.units, **own.units})
    return _with_splits(model.design.formula, given)


def _with_splits(formula: Formula, given: Names) -> Names:
    """within(x) and between(x) get words, and the unit of x."""
    labels, units = {}, {}
    for split in formula.splits:
        name, level = formula.label(split.alias), EQUALITY.fullmatch(split.code.strip())
        inside = f"{level['column']} is {level['level']}" if level else split.code
        labels[name] = PARTS[split.kind][bool(level)].format(_in_words(formula, inside, given))
        units[name] = given.units.get(formula.label(split.code), "")
    return Names({**labels, **given.labels}, {**units, **given.units})


def _in_words(formula: Formula, code: str, names: Names) -> str:
    return ALIAS.sub(lambda alias: names.label(formula.label(alias[0])), code)


def _counted_in_days(model: NamedFit) -> list[str]:
    return [name for name, kind in model.design.about.kinds.items() if kind != "numbers"]


def _checked(model: NamedFit, argument: str, given: Any) -> dict[str, str]:
    """One dict may serve several models, so only a likely slip is refused."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
        raise InputError(f"{argument} gives a text for each column, as in {{'y': '...'}}.")
    design, found = model.design, {tidy(str(name)): tidy(text) for name, text in given.items()}
    used = [each.column for each in design.formula.variables.values()]
    used += [*filter(None, [design.time]), *design.groups]
    if found and found.keys().isdisjoint(used):
        first = next(iter(found))
        hint = suggest(first, dict.fromkeys(used), "model's columns")
        raise InputError(f"{argument} names {quote(first)}, which the model does not use. {hint}")
    return found


def response(model: NamedFit, names: Names) -> Response:
    design, formula = model.design, model.design.formula
    name = _in_words(formula, formula.response, names)
    if design.panel.trials is not None:
        return Response(f"the probability of {name} per trial", True, name)
    if is_binary(model):
        return Response(f"the probability that {name} is {design.event or 1}", True, name)
    return Response(f"the mean of {name}", False, name, names.unit(formula.label(formula.response)))


def is_binary(model: NamedFit) -> bool:
    return model.family.name == "binomial" and not (model.design.panel.response % 1).any()
