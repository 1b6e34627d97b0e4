"""Coverage by method in every cell of the main design."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from study.figures import style
from study.labels import display_name, symbol
from study.provenance import PathLike


def draw(config: Mapping[str, Any], output: PathLike, summary: PathLike) -> None:
    """One panel for each family and target, one point for each cell."""
    table = pd.read_csv(summary).query("design == 'main' and measure == 'coverage'")
    table = style.main_correlation(table).sort_values(["n", "rho", "kappa"], kind="stable")
    families, methods = style.ordered_families(table), style.ordered_methods(table)
    targets = sorted(table["target"].unique(), key=lambda t: ("bat".find(t[0]), t))
    level, sizes = config["level"], sorted(table["n"].unique())
    with style.panels(output, len(families), len(targets), 7.1, sharey=True, sharex="col") as grid:
        for (row, column), axes in np.ndenumerate(grid):
            family, target = families[row], targets[column]
            panel = table[(table["family"] == family) & (table["target"] == target)]
            reps = table["reps"].max()
            low, high = np.divide(binom.interval(level, reps, level), reps)
            axes.axvspan(low, high, color="0.87", linewidth=0, label="Monte Carlo band")
            axes.axvline(level, **style.GUIDE)
            for position, method in enumerate(methods):
                cells = panel[panel["method"] == method]
                smallest = (cells["n"] == sizes[0]).to_numpy()
                heights = position + np.linspace(-0.3, 0.3, len(cells) + 2)[1:-1]
                axes.scatter(
                    cells["value"],
                    heights,
                    s=9,
                    linewidths=0.6,
                    edgecolors=style.colour(method),
                    facecolors=np.where(smallest, "white", style.colour(method)),
                    zorder=2,
                )
            axes.set_yticks(range(len(methods)), map(display_name, methods))
            axes.set_ylim(len(methods) - 0.5, -0.5)
            name = "joint region" if target == "theta" else f"${symbol(target)}$"
            axes.set_title(f"{display_name(family)}, {name}")
            axes.set_xlabel("Coverage" if row == len(families) - 1 else "")
        for axes in grid.flat[:1]:
            dot = {"s": 12, "linewidths": 0.6, "edgecolors": "0.2"}
            axes.scatter([], [], facecolors="white", label=f"$n = {sizes[0]}$", **dot)
            if larger := ", ".join(map(str, sizes[1:])):
                axes.scatter([], [], facecolors="0.2", label=f"$n = {larger}$", **dot)
