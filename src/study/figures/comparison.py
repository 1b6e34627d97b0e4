"""Published values against ours."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from study.figures import style
from study.provenance import PathLike

# Title, the rows shown, and the scale of both axes.
_PANELS = (
    (r"RMSE of $\hat\beta_k$", "measure == 'rmse'", "log"),
    ("Angle", "measure == 'angle'", "log"),
    ("Mean ISE", "measure == 'ise'", "log"),
    ("Coverage", "measure == 'coverage'", "linear"),
    ("Interval length", "measure == 'length'", "log"),
    ("Epilepsy: estimates and ends", "measure in ['estimate', 'lower', 'upper']", "linear"),
)
_VERDICTS: dict[str, dict[str, Any]] = {
    "not-reproduced": {"marker": "x", "color": "#D55E00", "markeredgewidth": 0.6},
    "reproduced": {"marker": "o", "color": "#0072B2", "markersize": 2.5},
}


def draw(config: Mapping[str, Any], output: PathLike, comparison: PathLike) -> None:
    """One panel for each kind of value. Those that are not comparable are left out."""
    table = pd.read_csv(comparison).query("verdict != 'not-comparable'")
    with style.panels(output, 2, 3, 4.5) as grid:
        for axes, (title, rows, scale) in zip(grid.flat, _PANELS, strict=True):
            axes.set_title(title)
            if len(panel := table.query(rows)):
                _scatter(axes, panel, scale)
        for axes in grid[:, 0]:
            axes.set_ylabel("Published")
        for axes in grid[-1]:
            axes.set_xlabel("Ours")


def _scatter(axes: Axes, panel: pd.DataFrame, scale: str) -> None:
    for verdict, look in _VERDICTS.items():
        points = panel[panel["verdict"] == verdict]
        label = verdict.replace("-", " ").capitalize()
        axes.plot(points["value"], points["printed"], linestyle="", label=label, **look)
    both = panel[["value", "printed"]].to_numpy()
    axes.plot([both.min(), both.max()], [both.min(), both.max()], **style.GUIDE)
    axes.set(xscale=scale, yscale=scale)
    if scale == "log":
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(
                LogLocator(subs=(1, 3) if both.max() < 300 * both.min() else (1,))
            )
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
