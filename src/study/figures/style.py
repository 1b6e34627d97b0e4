"""What the figures share. Each is drawn at its printed size, so type sizes are true."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from study import labels
from study.provenance import PathLike

TEXT_WIDTH_INCHES = 6.22
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 0.7, "zorder": 1}

_SETTINGS = {
    "font.family": "cmr10",
    "font.size": 9,
    "mathtext.fontset": "cm",
    "axes.formatter.use_mathtext": True,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
}

# The bundled Computer Modern fonts have odd timestamps, which fontTools remarks on at each use.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)


def colour(method: str) -> str:
    """A method's colour."""
    return labels.look(method).colour


def marker(method: str) -> str:
    """A method's marker."""
    return labels.look(method).marker


def ordered_methods(table: pd.DataFrame) -> list[str]:
    """A table's methods in the manuscript's order."""
    present = list(table["method"].unique())
    order = dict.fromkeys([*labels.PAPER_STYLES, *present])
    return [method for method in order if method in present]


def ordered_families(table: pd.DataFrame) -> list[str]:
    """A table's families in the manuscript's order."""
    present = set(table["family"])
    return [family for family in ("gaussian", "bernoulli", "poisson") if family in present]


def main_correlation(table: pd.DataFrame) -> pd.DataFrame:
    """The rows under AR(1), or under the first working correlation if that was not run."""
    present = list(table["corr"].unique())
    return table[table["corr"].isin(["ar1"] if "ar1" in present else present[:1])]


@contextmanager
def panels(
    output: PathLike, rows: int, columns: int, height: float, **sharing: Any
) -> Iterator[np.ndarray]:
    """A grid of axes, saved on exit under one legend, the same bytes for the same content."""
    with matplotlib.style.context(["default", _SETTINGS]):  # type: ignore[list-item]
        figure = Figure(figsize=(TEXT_WIDTH_INCHES, height), layout="constrained")
        if rows and columns:
            grid = figure.subplots(rows, columns, squeeze=False, **sharing)
        else:
            grid = np.empty((rows, columns), dtype=object)
            figure.text(0.5, 0.5, "This configuration has no results for this figure.", ha="center")
        yield grid
        _add_legend(figure)
        figure.savefig(output, format="pdf", metadata={"CreationDate": None})


def draw_band(axes: Axes, curve: pd.DataFrame, x: str, method: str) -> None:
    """Shade a curve's pointwise band."""
    axes.fill_between(
        curve[x], curve["lower"], curve["upper"], color=colour(method), alpha=0.22, linewidth=0
    )


def _add_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside upper center",
            ncols=min(len(entries), 6),
            columnspacing=1.3,
            handletextpad=0.5,
        )
