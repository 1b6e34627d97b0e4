"""The figures and what each is drawn from. Light enough for the Snakefile to import."""

from typing import NamedTuple

from study.build.applications import applications
from study.figures import plotted


class Figure(NamedTuple):
    """A figure of the paper.

    Attributes
    ----------
    inputs
        The arguments of its `draw`, as paths under `results/<name>/`.
    rows, columns
        The part of its inputs that it plots. No columns means all.
    function
        The dotted name of what draws it, if that is not `draw` in the module of its name here.
    """

    inputs: dict[str, str]
    caption: str
    rows: plotted.Choice = plotted.everything
    columns: tuple[str, ...] = ()
    function: str = ""


_REPRESENTATIVE = {"representative": "simulation/representative.csv"}

FIGURES = {
    "coverage": Figure(
        {"summary": "simulation/parts/main/summary.csv"},
        "Coverage by method in every cell of the main design.",
        plotted.coverage,
    ),
    "curves_bernoulli": Figure(
        _REPRESENTATIVE, "Representative fits for binary outcomes.", plotted.binary_fits
    ),
    "curves_other": Figure(
        _REPRESENTATIVE, "Representative fits for the other outcomes.", plotted.other_fits
    ),
    "qq": Figure(
        {"replications": "simulation/parts/rates/replications.csv"},
        "The joint statistic at the true value against its chi-square limit.",
        plotted.joint_statistics,
        ("design", "family", "n", "method", "corr", "rep", "joint_p", "joint_df"),
    ),
    "rates": Figure(
        {"summary": "simulation/parts/rates/summary.csv"},
        "Estimation error against the number of subjects.",
        plotted.rates,
    ),
    "hard": Figure(
        {"summary": "simulation/hard/summary.csv"},
        "Coverage in the hard designs.",
        plotted.hard_coverage,
    ),
    "comparison": Figure(
        {"comparison": "comparison.csv"}, "Published values against ours.", plotted.comparable
    ),
}


def every_figure() -> dict[str, Figure]:
    """Those above and the applications' own, each with its `function`."""
    found = {name: f._replace(function=f"study.figures.{name}.draw") for name, f in FIGURES.items()}
    for application in applications().values():
        for name, (function, tables, caption) in application.figures.items():
            inputs = {table: application.file(table) for table in tables}
            found[name] = Figure(inputs, caption, function=f"{application.module}.{function}")
    return found
