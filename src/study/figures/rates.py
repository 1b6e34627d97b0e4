"""Estimation error against the number of subjects, on logarithmic axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from study.figures import style
from study.labels import display_name
from study.provenance import PathLike

# Target, measure, axis label, and the slope of the guide.
_ROWS = (
    ("beta", "rmse", r"RMSE of $\hat\beta$", -0.5),
    ("alpha", "angle", "Angle (radians)", -0.5),
    ("eta", "ise_median", "Median ISE", None),
)


def draw(config: Mapping[str, Any], output: PathLike, summary: PathLike) -> None:
    """One column for each family and one row for each part of the model."""
    table = style.main_correlation(pd.read_csv(summary).query("design == 'rates'"))
    families, sizes = style.ordered_families(table), np.unique(table["n"])
    with style.panels(output, len(_ROWS), len(families), 4.9, sharex=True, sharey="row") as grid:
        for (row, column), axes in np.ndenumerate(grid):
            target, measure, label, slope = _ROWS[row]
            panel = table[
                (table["family"] == families[column])
                & (table["target"] == target)
                & (table["measure"] == measure)
            ].sort_values("n", kind="stable")
            for method in style.ordered_methods(panel):
                line = panel[panel["method"] == method]
                axes.errorbar(
                    line["n"],
                    line["value"],
                    line["mcse"].fillna(0),
                    marker=style.marker(method),
                    color=style.colour(method),
                    label=display_name(method),
                )
            if slope is not None:
                last = panel.loc[panel["n"] == sizes[-1], "value"].min()
                guide = 0.8 * last * (sizes / sizes[-1]) ** slope
                axes.plot(sizes, guide, "--", label="Slope $-1/2$", **style.GUIDE)
            axes.set(xscale="log", yscale="log", ylabel="" if column else label)
            axes.set_xticks(sizes, map(str, sizes))
            axes.set_xticks([], minor=True)
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if slope is None else (1, 2, 5)))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.set_title("" if row else display_name(families[column]))
            axes.set_xlabel("Subjects $n$" if row == len(_ROWS) - 1 else "")
