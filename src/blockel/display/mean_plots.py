"""The adjusted mean against one column."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from blockel.display import canvas
from blockel.display.canvas import COLOURS, DARK, GREY, LITERAL
from blockel.wording import printable

# A mean counts as extrapolated if it takes a larger share of the rows beyond a curve's range.
OUTSIDE_SHARE = 0.05
OUTSIDE = f"extrapolated for over {OUTSIDE_SHARE:.0%} of rows"
SHADES = {"simultaneous_": 0.12, "": 0.22}


def draw_means(
    means: pd.DataFrame,
    names: tuple[str, str | None],
    response: str,
    is_factor: bool,
    level: float,
    ax: Axes | None = None,
) -> Figure:
    """`names` are those of the column and of the groups, and `response` says what the mean is."""
    (column, by), ax = names, ax or canvas.new_axes()[0]
    groups = [(None, means)] if by is None else [*means.groupby("group", sort=False)]
    keys: list[tuple[Any, str]] = []
    for number, (group, own) in enumerate(groups):
        colour = DARK if by is None else COLOURS[number % len(COLOURS)]
        if is_factor:
            shift = (number - (len(groups) - 1) / 2) * min(0.15, 0.7 / len(groups))
            _draw_points(ax, own, shift, colour)
        else:
            _draw_line(ax, own.sort_values("value"), colour)
        if by is not None:
            keys.append((Line2D([], [], color=colour, lw=2), printable(f"{by} = {group}")))
    if is_factor:
        _name_levels(ax, groups[0][1]["value"].tolist())
    keys += _keys(is_factor, DARK if by is None else GREY, f"{100 * level:g}%")
    if (means["outside"] > OUTSIDE_SHARE).any():
        style: Any = {"marker": "o", "mfc": "white", "ls": ""} if is_factor else {"ls": ":"}
        keys.append((Line2D([], [], color=GREY, **style), OUTSIDE))
    canvas.finish(ax, column, f"adjusted {response}")
    canvas.add_legend(ax, *zip(*keys, strict=True))
    return canvas.figure_of(ax)


def _draw_line(ax: Axes, means: pd.DataFrame, colour: str) -> None:
    values, estimates = means["value"].to_numpy(float), means["estimate"]
    for prefix, alpha in SHADES.items():
        ends = means[f"{prefix}lower"], means[f"{prefix}upper"]
        ax.fill_between(values, *ends, facecolor=colour, alpha=alpha, linewidth=0)
    ax.plot(values, estimates, ":", color=colour, linewidth=1.5)
    inside = estimates.where(means["outside"] <= OUTSIDE_SHARE)
    ax.plot(values, inside, color=colour, linewidth=2, marker="o" if len(values) < 10 else "")
    ax.margins(x=0.02)


def _draw_points(ax: Axes, means: pd.DataFrame, shift: float, colour: str) -> None:
    places = np.arange(len(means)) + shift
    for prefix, width in (("simultaneous_", 1), ("", 3)):
        ax.vlines(places, means[f"{prefix}lower"], means[f"{prefix}upper"], colour, linewidth=width)
    faces = ["white" if share > OUTSIDE_SHARE else colour for share in means["outside"]]
    ax.scatter(places, means["estimate"], 50, faces, edgecolors=colour, zorder=3)


def _name_levels(ax: Axes, levels: list[Any]) -> None:
    names = [textwrap.fill(printable(str(level)), 30, max_lines=2) for level in levels]
    is_crowded = max(map(len, names)) * len(names) > 45
    slant: Any = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    ax.set_xticks(range(len(names)), names, **slant, **LITERAL)
    ax.set_xlim(-0.5, len(names) - 0.5)


def _keys(is_factor: bool, colour: str, percent: str) -> list[tuple[Any, str]]:
    marks: list[Any] = [Patch(facecolor=colour, alpha=alpha) for alpha in (0.32, 0.12)]
    if is_factor:
        marks = [Line2D([], [], color=colour, linewidth=width) for width in (3, 1)]
    return [*zip(marks, (f"{percent} pointwise", f"{percent} simultaneous"), strict=True)]
