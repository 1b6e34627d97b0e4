"""The plots of a fit. Each draws on the given axes or on a new figure, and returns the figure."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from blockel.display.canvas import (
    ACCENT,
    COLOURS,
    CURVE_SIZE,
    CURVES_ACROSS,
    DARK,
    DASHES,
    GREY,
    LIGHT,
    LITERAL,
    MEDIUM,
    NAMED_SUBJECTS,
    PANELS_ACROSS,
    add_legend,
    characters_across,
    figure_of,
    finish,
    name_subject,
    new_axes,
    thinned,
    wrapped,
)
from blockel.display.facts import index_axis
from blockel.moved import forwarding
from blockel.wording import printable

__getattr__ = forwarding(__name__)

# The height of one rug, and of all together, as shares of the axes.
RUG, RUGS = 0.035, 0.15
Role = Literal["plain", "with linear part", "centred", "difference"]
Y_LABELS: dict[Role, str] = {
    "plain": "curve η{}",
    "with linear part": "curve η{} + mean linear part",
    "centred": "curve η{}, centred",
    "difference": "difference of the curves{}",
}


class Line(NamedTuple):
    """A curve with its bands. `group` picks its colour, so that it is the same in every plot."""

    band: pd.DataFrame
    index_values: np.ndarray
    name: str | None
    group: int


class CurvePanel(NamedTuple):
    lines: Sequence[Line]
    direction: pd.Series
    by: str | None
    role: Role


def draw_curves(
    panels: Sequence[CurvePanel], level: float, link: str, ax: Axes | None = None
) -> Figure:
    axes = [ax] if ax else new_axes(len(panels), CURVES_ACROSS, CURVE_SIZE)
    scale = "" if link == "identity" else f" ({link} scale)"
    for panel, ax in zip(panels, axes, strict=True):
        percent, is_alone = f"{100 * level:g}%", panel.by is None
        for row, line in enumerate(panel.lines):
            _draw_line(ax, line, row, len(panel.lines))
        ax.margins(x=0.02, y=0.08)
        if len(panel.lines) > 1:  # Room for the rugs.
            low, high = ax.get_ylim()
            ax.set_ylim(low - (high - low) * min(RUG * (len(panel.lines) - 1), RUGS), high)
        if panel.role == "difference":
            ax.axhline(0, color=GREY, linewidth=0.8)
        finish(ax, index_axis(panel.direction), Y_LABELS[panel.role].format(scale))
        shades = (MEDIUM, LIGHT) if is_alone else [(GREY, alpha) for alpha in (0.35, 0.13)]
        keys = [Patch(facecolor=shade) for shade in shades]
        names = [printable("estimate" if is_alone else str(line.name)) for line in panel.lines]
        names += [f"{percent} pointwise", f"{percent} simultaneous"]
        handles = [*(line for line in ax.lines if line.get_gid() == "curve"), *keys][-len(names) :]
        covers = f"bands for {panel.lines[0].band.attrs.get('covers', 'the curve')}"
        add_legend(ax, handles, names, title=covers if is_alone else f"{panel.by}; {covers}")
    return figure_of(*axes)


def _draw_line(ax: Axes, line: Line, row: int, rows: int) -> None:
    band, grid = line.band, line.band["index"]
    colour: Any = DARK if line.name is None else COLOURS[line.group % len(COLOURS)]
    thin = 1 if rows < 4 else 0.5  # Many bands would hide each other.
    shades = (LIGHT, MEDIUM) if line.name is None else [(colour, a * thin) for a in (0.13, 0.25)]
    for prefix, shade in zip(("simultaneous_", ""), shades, strict=True):
        lower, upper = band[f"{prefix}lower"], band[f"{prefix}upper"]
        ax.fill_between(grid, lower, upper, facecolor=shade, linewidth=0)
    style = DASHES[line.group // len(COLOURS) % len(DASHES)]
    ax.plot(grid, band["estimate"], style, color=colour, linewidth=2, gid="curve")
    rug = np.unique(line.index_values)
    slack = 1e-9 * (grid.max() - grid.min())
    rug = rug[(rug >= grid.min() - slack) & (rug <= grid.max() + slack)]
    rug, height = rug[thinned(len(rug))], min(RUG, RUGS / rows)
    ax.vlines(
        rug,
        row * height,
        (row + 1) * height,
        GREY if rows == 1 else colour,
        transform=ax.get_xaxis_transform(),
        lw=0.8,
        alpha=float(np.clip(100 / len(rug), 0.2, 1)),
    )


def draw_profiles(
    profiles: Mapping[str, pd.DataFrame],
    intervals: pd.DataFrame,
    level: float,
    ax: Axes | None = None,
) -> Figure:
    axes = [ax] if ax else new_axes(len(profiles))
    for number, ((term, curve), panel) in enumerate(zip(profiles.items(), axes, strict=True)):
        cut_off = curve["cut_off"].iloc[0]
        panel.plot(curve["value"], curve["statistic"].clip(upper=10 * cut_off), color=DARK)
        panel.axhline(cut_off, color=ACCENT, linestyle="--", linewidth=1)
        ends = intervals.loc[term, ["lower", "upper"]].to_numpy(float)
        shown = ends[(ends > curve["value"].min()) & (ends < curve["value"].max())]
        panel.vlines(shown, 0, cut_off, ACCENT, linestyle=":", linewidth=1)
        panel.set_ylim(0, 2 * cut_off)
        panel.xaxis.set_major_locator(MaxNLocator(4))
        label = f"statistic (dashed: {100 * level:g}%)" if number % PANELS_ACROSS == 0 else ""
        finish(panel, term, label)
    return figure_of(*axes)


def draw_region(
    region: pd.DataFrame,
    estimates: pd.Series,
    covariance: pd.DataFrame | None,
    level: float,
    ax: Axes | None = None,
) -> Figure:
    """With `covariance`, the Wald ellipse is drawn for comparison."""
    names = list(region.columns[:2])
    x, y, is_open = (region.iloc[:, j].to_numpy() for j in range(3))
    centre = estimates[names].to_numpy()
    ax = ax or new_axes()[0]
    ax.fill(x, y, facecolor=LIGHT, edgecolor=DARK, label=f"{100 * level:g}% region")
    if covariance is not None:
        angles = np.linspace(0, 2 * np.pi, 200)
        radius = math.sqrt(-2 * math.log1p(-level))  # The chi-square quantile for two df.
        root = np.linalg.cholesky(covariance.loc[names, names])
        ellipse = centre[:, None] + radius * root @ [np.cos(angles), np.sin(angles)]
        ax.plot(*ellipse, color=GREY, linestyle="--", linewidth=1, label="Wald ellipse")
    if is_open.any():
        ax.plot(x[is_open], y[is_open], "x", color=ACCENT, label="open edge")
    ax.plot(*centre, "o", color=DARK, label="estimate")
    finish(ax, *names)
    add_legend(ax)
    return figure_of(ax)


def draw_weights(
    weights: pd.Series, hypothesis: Mapping[str, float], unit: str, ax: Axes | None = None
) -> Figure:
    """`unit` says what is weighted: "subjects" or "rows"."""
    weights = weights.sort_values()
    size = len(weights)
    ranks, relative = np.arange(1, size + 1), size * weights.to_numpy()
    extreme = np.sort(np.argsort(-np.abs(np.log(relative)))[:NAMED_SUBJECTS])
    shown = np.union1d(thinned(size), extreme)
    ax = ax or new_axes()[0]
    ax.axhline(1, color=GREY, linewidth=0.8)
    ax.plot(ranks[shown], relative[shown], "o", color=DARK, markersize=3)
    # Extreme weights crowd at the two ends, so a key names them in place of labels beside them.
    for position, marker in zip(extreme[::-1], "^sD", strict=False):
        point = (ranks[position], relative[position])
        ax.plot(*point, marker, color=ACCENT, label=name_subject(weights.index, position))
    for text in ax.legend(frameon=False, loc="upper left", handletextpad=0).get_texts():
        text.set(**LITERAL)
    stated = ", ".join(f"{term} = {value:g}" for term, value in hypothesis.items())
    ax.set_title(
        wrapped(f"Weights under {stated}", characters_across(ax), 3), fontsize=11, **LITERAL
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    finish(ax, f"{unit}, in order of weight", "weight (1 = equal)")
    return figure_of(ax)
