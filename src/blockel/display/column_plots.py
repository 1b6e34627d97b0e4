"""The weights of an index: by lag, and as shares."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from blockel.display import canvas
from blockel.display.canvas import COLOURS, DARK, GREY, LITERAL, MEDIUM
from blockel.wording import printable

# In inches.
ROW_HEIGHT, MARGINS = 0.28, 1.2


def draw_lags(tables: dict[str, pd.DataFrame], level: float, ax: Axes | None = None) -> Figure:
    ax, lines = ax or canvas.new_axes()[0], []
    ax.axhline(0, color=GREY, linewidth=0.8)
    for number, table in enumerate(tables.values()):
        colour = COLOURS[number % len(COLOURS)]
        ax.fill_between(table.lag, table.lower, table.upper, facecolor=colour, alpha=0.22)
        lines += ax.plot(table.lag, table.estimate, "o-", color=colour, markersize=4)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    canvas.finish(ax, "lag, in visits", f"weight, with its {100 * level:g}% pointwise band")
    canvas.add_legend(ax, lines, [*map(printable, tables)])
    return canvas.figure_of(ax)


def draw_shares(
    shares: pd.DataFrame, ax: Axes | None = None, width: float = canvas.SIZE[0]
) -> Figure:
    if ax is None:
        ax = canvas.new_panel((width, MARGINS + ROW_HEIGHT * max(len(shares), 6)))
    table, rows = shares.sort_values(["share", "kept"]), range(len(shares))
    spread = ax.hlines(rows, table.share_low, table.share_high, MEDIUM, linewidth=4)
    points = ax.scatter(table.share, rows, color=DARK, zorder=3, clip_on=False)
    signs = [" (+)" if weight > 0 else " (-)" if weight < 0 else "" for weight in table.weight]
    signs = signs if (table.weight < 0).any() else [""] * len(signs)
    names = [
        canvas.wrapped(str(name), int(5 * width), 2) + sign
        for name, sign in zip(table.index, signs, strict=True)
    ]
    ax.set_yticks(rows, names, **LITERAL)
    kept = ax.secondary_yaxis("right")
    kept.set_yticks(rows, [f"{each:.0%}" for each in table.kept])
    kept.set_ylabel("resamples that keep it")
    ax.set_xlim(0, None)
    ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
    canvas.finish(ax, "share of the index", "")
    canvas.add_legend(ax, [points, spread], ["all subjects", "middle 90% of resamples"])
    return canvas.figure_of(ax)
