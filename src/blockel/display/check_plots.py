"""The checks of a fit: residuals, the correlation by lag, and the subjects' influence."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from blockel.display import canvas
from blockel.display.canvas import ACCENT, DARK, GREY, LITERAL, MEDIUM

Panel = Callable[[Axes], None]
MOST_POINTS = 2000


class Residuals(NamedTuple):
    """`rows` holds each row's place and residual, unless the response is binary."""

    label: str
    bins: pd.DataFrame
    rows: tuple[np.ndarray, np.ndarray] | None


def draw_together(panels: Sequence[Panel]) -> Figure:
    across = 2 if len(panels) < 5 else 3
    axes = canvas.new_axes(len(panels), across, canvas.PANEL_SIZE)
    for panel, ax in zip(panels, axes, strict=True):
        panel(ax)
    return canvas.figure_of(*axes)


def draw_alone(panel: Panel) -> Figure:
    panel(ax := canvas.new_panel())
    return canvas.figure_of(ax)


def draw_residuals(residuals: Residuals, ax: Axes) -> None:
    bins = residuals.bins
    if residuals.rows is not None:
        places, values = residuals.rows
        shown = _some_rows(values)
        name = "row" if len(shown) == len(values) else f"{len(shown):,} of the rows"
        ax.plot(places[shown], values[shown], ".", color=MEDIUM, markersize=3, label=name)
    ax.axhline(0, color=GREY, linewidth=0.8)
    reach, name = 2 * bins["std_error"], "mean of a bin ± 2 SE"
    ax.errorbar(bins["value"], bins["residual"], reach, fmt="o", ms=4, color=DARK, label=name)
    canvas.finish(ax, residuals.label, "Pearson residual")
    canvas.add_legend(ax)


def draw_correlation(table: pd.DataFrame, corr: str, time: str | None, ax: Axes) -> None:
    lags, observed = table["lag"].fillna(0), table["observed"]
    ends = [(observed + sign * 2 * table["std_error"]).clip(-1, 1) for sign in (-1, 1)]
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(lags, observed, "o", color=DARK, markersize=4, label="observed ± 2 SE")
    ax.vlines(lags, ends[0], ends[1], DARK)
    mark = {"marker": "_", "markersize": 40} if len(table) == 1 else {}
    ax.plot(lags, table["working"], color=ACCENT, label=f"working: {corr}")[0].set(**mark)
    if time is None:
        ax.set_xticks([])
    else:
        ax.xaxis.set_major_locator(_ticks(not (lags % 1).any()))
    label = "all pairs of a subject's rows" if time is None else f"lag in {time}"
    canvas.finish(ax, label, "correlation of residuals")
    canvas.add_legend(ax, markerscale=0.5 if mark else 1)


def draw_influence(distances: pd.Series, ax: Axes) -> None:
    """`distances` come largest first."""
    ranks, named = np.arange(1, len(distances) + 1), min(canvas.NAMED_SUBJECTS, len(distances))
    shown = np.union1d(canvas.thinned(len(ranks)), np.arange(min(len(ranks), 100)))[named:]
    ax.plot(ranks[shown], distances.to_numpy()[shown], "o", color=DARK, markersize=3)
    for position, marker in zip(range(named), "^sD", strict=False):
        name = canvas.name_subject(distances.index, position)
        ax.plot(position + 1, distances.iloc[position], marker, color=ACCENT, label=name)
    for text in ax.legend(frameon=False, loc="upper right", handletextpad=0).get_texts():
        text.set(**LITERAL)
    ax.xaxis.set_major_locator(_ticks(whole=True))
    canvas.finish(ax, "subjects, in order of influence", "Cook's distance")


def _ticks(whole: bool) -> MaxNLocator:
    return MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1)


def _some_rows(residuals: np.ndarray) -> np.ndarray:
    """Evenly through the sorted residuals, so that the picture keeps their spread and ends."""
    places = np.linspace(0, len(residuals) - 1, min(len(residuals), MOST_POINTS))
    return np.argsort(residuals, kind="stable")[places.round().astype(int)]
