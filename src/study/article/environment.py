"""The template language: Jinja with delimiters that suit LaTeX, and no way round the ledger."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, pass_context
from markupsafe import Markup

from study import labels
from study.article import tex, typed_numbers
from study.article.formats import FORMATS
from study.article.ledger import Ledger, LineMarks
from study.article.quantity import Quantity
from study.build.applications import applications
from study.errors import StudyError
from study.hard.catalogue import catalogue
from study.provenance import relative
from study.simulation.plan import combinations, factor_label


def create(templates: Path, ledger: Ledger) -> Environment:
    """An environment over the folder `templates` that prints numbers through `ledger`."""
    environment = Environment(
        loader=FileSystemLoader(templates),
        variable_start_string=r"\VAR{",
        variable_end_string="}",
        block_start_string=r"\BLOCK{",
        block_end_string="}",
        comment_start_string=r"\COMMENT{",
        comment_end_string="}",
        line_statement_prefix="%%",
        keep_trailing_newline=True,
        undefined=StrictUndefined,
        # Macros then return Markup, which tells LaTeX from text that needs escaping.
        autoescape=True,
        finalize=_to_latex,
        extensions=[LineMarks, "jinja2.ext.do"],
    )
    for unrecorded in ("safe", "string", "format", "round", "escape", "e"):
        del environment.filters[unrecorded]
    environment.filters.update(
        {form.__name__: ledger.filter(form) for form in FORMATS},
        name=_name,
        hardship=lambda design: tex.escape(catalogue()[design].label),
        slug=lambda name: Markup(re.sub(r"[^A-Za-z0-9]", "-", name)),
        symbol=lambda target: Markup(rf"\ensuremath{{{labels.symbol(target)}}}"),
        code=tex.code,
        listing=tex.listing,
        columns=lambda count: Markup("r" * count),
        span=lambda heading, count: Markup(
            rf"\multicolumn{{{count}}}{{c}}{{{tex.escape(heading)}}}"
        ),
    )
    environment.tests["starting_with"] = str.startswith
    environment.globals.update(
        claim=ledger.claim,
        choose=ledger.choose,
        table_sources=ledger.table_sources,
        rules_under=_rules_under,
        combinations=combinations,
        label_of=lambda setting: factor_label(_untraced(setting)),
    )
    return environment


def reject_typed_numbers(environment: Environment, templates: Iterable[Path]) -> None:
    """Raise if any of these files holds a number that should come from the results."""
    found = [
        f"{relative(path)}:{line}: {typed}"
        for path in templates
        for line, typed in typed_numbers.find_in_template(
            environment, path.read_text(encoding="utf-8"), relative(path)
        )
    ]
    if found:
        raise StudyError(
            "Numbers are typed into the manuscript:\n" + "\n".join(found) + "\n"
            r"Print a result with \VAR{...} (docs/verification.md). "
            r"Wrap a fact that is no result, such as a dose, in \nonresult{...}."
        )


def _name(label: str, brief: bool = False) -> Markup:
    given = {app.labels[label]: app.path for app in applications().values() if label in app.labels}
    if len(given) > 1:
        raise StudyError(f"{' and '.join(given.values())} differ on {label!r} in their LABELS")
    return tex.escape(next(iter(given), None) or labels.display_name(label, brief))


def _untraced(setting: Any) -> Any:
    if isinstance(setting, list):
        return list(map(_untraced, setting))
    return setting.value if isinstance(setting, Quantity) else setting


@pass_context  # Also keeps Jinja from folding a constant before this function has seen it.
def _to_latex(_context: Any, value: Any) -> Markup:
    if isinstance(value, Markup):
        return value
    if isinstance(value, str) and not typed_numbers.find_in_text(value):
        return tex.escape(value)
    # For an undefined name or a bare quantity, formatting raises the more telling error.
    raise StudyError(f"{value!s} would be printed without a record of where it came from")


def _rules_under(skipped: int, *widths: int) -> Markup:
    """The rules under headings that span `widths` columns, after the first `skipped`."""
    rules = ""
    for width in widths:
        rules += rf"\cmidrule(lr){{{skipped + 1}-{skipped + width}}}"
        skipped += width
    return Markup(rules)
