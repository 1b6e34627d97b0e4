"""Which code computed a number: from the line that summarises it down to the library."""

import ast
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from study.build.modules import APPLICATIONS
from study.hard.designs import design_module
from study.hard.plan import RIVALS
from study.labels import method_names
from study.simulation.plan import Job
from study.trace_page.excerpts import definition, path_of, source, tree

_MEASURES = "study.simulation.measures"
_FIT = "blockel.arrays.panel_fit:PanelFit"
_LONGEST = 30

# By rule: what is done with each fit, and where its data come from.
STEPS = {
    "summarise": ("study.simulation.replicate:record", "study.simulation.generate:generate"),
    "summarise_hard": ("study.hard.replicate:replicate", "study.hard.generate:generate"),
}
# By the `statistic` that a method's module names.
TESTERS = {
    "wald": "blockel.inference.testers:WaldTester",
    "likelihood": "blockel.inference.testers:ProfileTester",
    "score": "blockel.stable.score_tests:ScoreTester",
}
LIBRARY = {
    "interval": f"{_FIT}.interval",
    "test": f"{_FIT}.test",
    "band": f"{_FIT}.band",
    "fit": "blockel.arrays.fitting:fit_correlations",
}


class Excerpt(NamedTuple):
    """Some lines of a file, of which `marked` are the ones that name the number."""

    title: str
    path: str
    first: int
    last: int
    marked: tuple[int, ...] = ()


def excerpts(
    entry: Mapping[str, Any], row: Mapping[str, str], config: Mapping[str, Any]
) -> tuple[Excerpt, ...]:
    """The code behind an entry of `numbers.json`. `row` is the first row that it was read from."""
    function, rule = entry["function"], entry["rule"]
    found: list[Excerpt] = []
    if function.startswith("study.article."):
        found += _defined("The arithmetic", function)
    elif "measure" in row:
        target, measure = row.get("target", ""), row["measure"]
        if rule == "compare":
            target, measure = "", entry["column"]
        found += _naming(function.partition(":")[0], target, measure)
        found = found or [*_defined("The analysis", function)]
    if row and rule in STEPS:
        found += _fitting(rule, row, row.get("measure", entry["column"]), config)
    elif row and function.startswith(APPLICATIONS):
        found += _library(row, row.get("measure", entry["column"]), config)
        found.append(_whole("The application", path_of(function.partition(":")[0])))
    if rule == "compare":
        found += _defined("The rule for a verdict", "study.comparison:judge")
    return tuple(dict.fromkeys(found))


def _naming(module: str, target: str, measure: str) -> Iterator[Excerpt]:
    """The lines of a module that name a measure, and the summary that they apply."""
    path, stem = path_of(module), re.escape(measure.removesuffix("_conditional"))
    lines = source(path).splitlines()
    labelled = rf'(?:"{re.escape(target)}"|\bname|\bterm|\btarget), f?"'
    exact = re.compile(rf'{labelled}{re.escape(measure)}"|{labelled}{stem}\{{')
    marked = [n for n, line in enumerate(lines, 1) if exact.search(line)]
    marked = marked or [n for n, line in enumerate(lines, 1) if re.search(f'"{stem}"', line)][:1]
    for node in tree(path).body:
        first, last = node.lineno, node.end_lineno or node.lineno
        if inside := tuple(n for n in marked if first <= n <= last):
            if last - first > _LONGEST or not isinstance(node, ast.FunctionDef):
                first, last = max(first, inside[0] - 2), min(last, inside[-1] + 2)
            yield Excerpt("The measure", path, first, last, inside)
    for name in re.findall(r'", (\w+)', "\n".join(lines[n - 1] for n in marked)):
        for home in (module, _MEASURES):
            yield from _defined("Its summary over replications", f"{home}:{name}")


def _fitting(
    rule: str, row: Mapping[str, str], measure: str, config: Mapping[str, Any]
) -> Iterator[Excerpt]:
    if row.get("method") == RIVALS:  # Such a design draws and fits by itself.
        yield _whole("The design", path_of(design_module(row["design"])))
        return
    each, data = STEPS[rule]
    yield from _defined("Each fit", each)
    yield from _library(row, measure, config)
    if rule == "summarise_hard":
        yield _whole("The design", path_of(design_module(row["design"])))
    yield from _defined("The data", data)


def _library(row: Mapping[str, str], measure: str, config: Mapping[str, Any]) -> Iterator[Excerpt]:
    """For a row that names its method."""
    if (method := row.get("method", "")).partition(".")[0] in method_names():
        path, call = path_of(Job("", {"method": method}).method_module), _call(row, measure, config)
        yield from _defined(f"The library's {call}", LIBRARY[call])
        statistic = re.search(r'statistic="(\w+)"', source(path))
        if statistic and statistic[1] in TESTERS and call in ("interval", "test"):
            part = "interval" if call == "interval" else "statistic"
            yield from _defined(f"The method's {part}", f"{TESTERS[statistic[1]]}.{part}")
        yield _whole("The method", path)


def _call(row: Mapping[str, str], measure: str, config: Mapping[str, Any]) -> str:
    """What the study asks of a fit for this measure."""
    if row.get("target") == "band" or re.search("pointwise|simultaneous|band|resamples", measure):
        return "band"
    if measure.startswith("coverage") and "design" in row:
        ends = config["designs"].get(row["design"], {"intervals": ["beta"]}).get("intervals", [])
        return "interval" if row["target"] in ends else "test"
    if re.search("length|lower|upper|open", measure):
        return "interval"
    return "test" if re.fullmatch(r"(\w+_)?p", measure) else "fit"


def _defined(title: str, function: str) -> Iterator[Excerpt]:
    if place := definition(function):
        yield Excerpt(title, *place)


def _whole(title: str, path: str) -> Excerpt:
    return Excerpt(title, path, 1, len(source(path).splitlines()))
