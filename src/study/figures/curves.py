"""Representative fits of the curve, with their bootstrap bands."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from study.figures import style
from study.labels import display_name
from study.provenance import PathLike

# An unpenalised band can run to thousands in the tails, which would flatten all else.
_MARGIN = 2.0


def draw_fits(fits: pd.DataFrame, output: PathLike) -> None:
    """One column for each cell and one row for each method."""
    cells = list(fits.groupby(["family", "n", "rho", "kappa"], sort=False))
    methods = style.ordered_methods(fits)
    height = 0.7 + 1.45 * len(methods)
    with style.panels(output, len(methods), len(cells), height, sharex=True, sharey=True) as grid:
        for (row, column), axes in np.ndenumerate(grid):
            method, ((family, n, rho, _), cell) = methods[row], cells[column]
            curve, colour = cell[cell["method"] == method], style.colour(method)
            style.draw_band(axes, curve, "t", method)
            for end in ("simultaneous_lower", "simultaneous_upper"):
                axes.plot(curve["t"], curve[end], ":", color=colour, linewidth=0.9)
            axes.plot(curve["t"], curve["truth"], "--", color="black", label="Target")
            axes.plot(curve["t"], curve["estimate"], color=colour, label=display_name(method))
            axes.set_ylim(fits["truth"].min() - _MARGIN, fits["truth"].max() + _MARGIN)
            _name_hidden_band(axes, curve, colour)
            if row == 0:
                axes.set_title(rf"{display_name(family)}, $n = {n}$, $\rho = {rho:g}$")
            axes.set_xlabel("Rescaled index $t$" if row == len(methods) - 1 else "")
            axes.set_ylabel("" if column else r"$\eta(t)$")


def _name_hidden_band(axes: Axes, curve: pd.DataFrame, colour: str) -> None:
    low, high = axes.get_ylim()
    lower, upper = curve["simultaneous_lower"], curve["simultaneous_upper"]
    if (lower < low).mean() > 0.5 and (upper > high).mean() > 0.5:
        reach = f"{(upper - lower).median() / 2:,.1f}"
        text = rf"Simultaneous band: $\pm${reach}"
        place: Any = {"transform": axes.transAxes, "ha": "center", "va": "top"}
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(0.5, 0.97, text, color=colour, fontsize=7, bbox=backing, **place)
