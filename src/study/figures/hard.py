"""Coverage in the hard designs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import binom

from study.figures import plotted, style
from study.hard import catalogue
from study.labels import display_name
from study.provenance import PathLike

_TITLES = {
    "beta": r"$\beta_1$",
    "weight": r"$\alpha_2$",
    "zero": "Zero weight",
    "joint": "Joint region",
    "band": "Band",
}
# Lower values would squeeze the rest together, so they are written out at the edge.
_LOWEST = 0.7
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}


def draw(config: Mapping[str, Any], output: PathLike, summary: PathLike) -> None:
    """One panel for each target, one row for each design."""
    table = pd.read_csv(summary).query("measure == 'coverage'")
    table = table[
        table["design"].isin(catalogue.names()) & table["method"].isin(plotted.HARD_METHODS)
    ]
    designs, level = list(table["design"].unique()), config["level"]
    table = table.assign(row=table["design"].map(designs.index))
    height = 1.1 + 0.19 * len(designs)
    with style.panels(output, min(len(designs), 1), len(_TITLES), height, sharey=True) as grid:
        for axes, (target, title) in zip(grid.flat, _TITLES.items(), strict=False):
            panel = table[table["target"] == target]
            reps = panel.groupby("row")["reps"].max()
            low, high = np.divide(binom.interval(level, reps, level), reps.to_numpy())
            axes.barh(reps.index, high - low, 1, low, color="0.87", label="Monte Carlo band")
            axes.axvline(level, **style.GUIDE)
            axes.hlines(range(len(designs)), _LOWEST, 1, color="0.8", linewidth=0.3, zorder=1)
            for method in style.ordered_methods(panel):
                _draw_points(axes, panel[panel["method"] == method], method)
            axes.set_yticks(range(len(designs)), designs)
            axes.set_xticks([0.7, 0.8, 0.9, 1], ["0.7", "0.8", "0.9", "1"])
            axes.set(xlim=(_LOWEST - 0.015, 1.015), ylim=(len(designs) - 0.5, -0.5))
            axes.set(title=title, xlabel="Coverage")


def _draw_points(axes: Axes, rows: pd.DataFrame, method: str) -> None:
    colour, is_ours = style.colour(method), method == "stable-bel"
    turn = plotted.HARD_METHODS.index(method)
    heights = rows["row"] + 0.24 * (turn - 1)
    axes.plot(
        rows["value"].clip(lower=_LOWEST),
        heights,
        style.marker(method),
        color=colour,
        markerfacecolor=colour if is_ours else "white",
        markersize=3,
        markeredgewidth=0.7,
        label=display_name(method),
    )
    for value, row in zip(rows["value"], rows["row"], strict=True):
        if value < _LOWEST:
            place = (_LOWEST + 0.02 + 0.075 * turn, row)
            axes.annotate(
                f"{value:.2f}", place, color=colour, fontsize=6.5, va="center", bbox=_BACKING
            )
