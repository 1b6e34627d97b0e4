"""Imputed values beside the observed ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from blockel.display import canvas
from blockel.display.canvas import ACCENT, LITERAL, MEDIUM
from blockel.errors import InputError
from blockel.wording import printable

MOST_PANELS, MOST_COPIES, BINS = 12, 20, 24
# Positive values that reach further than this times their median get a logarithmic axis.
WIDE = 8


def most_drawn(columns: Sequence[Any]) -> list[Any]:
    """Of some `blockel.features.imputation.record.Drawn`."""
    return sorted((c for c in columns if c.draws.size), key=lambda c: -c.draws.size)[:MOST_PANELS]


def draw_imputed(columns: Sequence[Any]) -> Figure:
    if not (shown := most_drawn(columns)):
        raise InputError("No value was drawn, so there is nothing to plot.")
    axes = canvas.new_axes(len(shown), 2, canvas.PANEL_SIZE)
    for ax, column in zip(axes, shown, strict=True):
        draw_column(column, ax)
    return canvas.figure_of(*axes)


def draw_column(column: Any, ax: Axes) -> None:
    draws, every = column.draws[:MOST_COPIES], np.append(column.observed, column.draws)
    edges = np.linspace(every.min(), every.max(), BINS + 1)
    if column.levels:
        edges = np.arange(len(column.levels) + 1) - 0.5
        ax.set_xticks(range(len(column.levels)), [*map(printable, column.levels)], **LITERAL)
    elif every.min() > 0 and every.max() > WIDE * np.median(every):
        edges = np.geomspace(every.min(), every.max(), BINS + 1)
        ax.set_xscale("log")

    def shares(values: np.ndarray) -> np.ndarray:
        return np.histogram(values, edges)[0] / max(len(values), 1)

    observed = ax.stairs(shares(column.observed), edges, fill=True, color=MEDIUM)
    lines = [
        ax.stairs(shares(row), edges, color=ACCENT, alpha=0.35, linewidth=0.8) for row in draws
    ]
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
    canvas.finish(ax, column.name, f"share of {column.unit}s")
    canvas.add_legend(ax, [observed, lines[0]], ["observed", "drawn, in each copy"])
