"""The response over time, for each arm."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from blockel.display import canvas
from blockel.display.canvas import COLOURS, GREY
from blockel.display.overview import Response

# Arms stand this share of the time's range apart, so that their intervals do not hide each other.
APART = 0.012
MARKERS = "os^Dv<>p"


def draw_visits(
    table: pd.DataFrame,
    names: tuple[str, str],
    response: Response,
    level: float,
    are_dates: bool,
    ax: Axes,
) -> Figure:
    """`names` are those of the time and of the arms."""
    arms, keys = [*table.groupby("arm", sort=False)], []
    for number, (arm, own) in enumerate(arms):
        colour, marker = COLOURS[number % len(COLOURS)], MARKERS[number % len(MARKERS)]
        times = own.time + (number - (len(arms) - 1) / 2) * APART * np.ptp(table.time)
        ax.vlines(times, own.lower, own.upper, colour, linewidth=1)
        ax.plot(times, own.observed, marker, color=colour, markersize=4.5)
        ax.plot(times, own.fitted, color=colour, linewidth=1.6, alpha=0.75)
        keys += [(Line2D([], [], color=colour, marker=marker, ms=4.5), arm)] * (len(arms) > 1)
    keys.append((Line2D([], [], color=GREY, marker="o", ls=""), f"seen, {100 * level:g}% interval"))
    keys.append((Line2D([], [], color=GREY), "the model"))
    if are_dates:  # matplotlib counts days from 1970 too, unless it is told otherwise.
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=2, maxticks=6))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        is_whole = not (table.time % 1).any()
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_whole))
    if response.is_probability:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    canvas.finish(ax, names[0], response.heading)
    canvas.add_legend(ax, *zip(*keys, strict=True), title=names[1])
    return canvas.figure_of(ax)
