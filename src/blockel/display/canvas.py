"""What all plots share: colours, sizes, and labels in which users' text stays text."""

import io
import math
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, cast

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from blockel.display import fonts
from blockel.display.facts import describe_subject
from blockel.wording import printable

DARK, MEDIUM, LIGHT, ACCENT, GREY = "#0b4f8a", "#8fb8de", "#d9e7f4", "#c2500a", "#555555"
# For groups. They differ in lightness too, for readers who confuse hues.
COLOURS = (DARK, ACCENT, "#1b9e77", "#a23b9a", "#b8960c", "#4aa8e0", "#222222", "#e8799b")
DASHES = ("-", "--", ":", "-.")
SIZE, CURVE_SIZE, PANEL_SIZE, SMALL_SIZE = (6.4, 4.2), (4.8, 3.8), (4.0, 3.3), (2.8, 2.6)
# Keeps $, _ and % in the user's names from being read as mathematics or TeX.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
MOST_MARKS = 1000
PANELS_ACROSS, CURVES_ACROSS = 3, 2
NAMED_SUBJECTS = 3
# A key of a legend takes the room of so many characters.
CHARACTERS_PER_INCH, KEY = 13, 6
FILE_SETTINGS = {"svg.hashsalt": "blockel", "svg.fonttype": "none", "pdf.fonttype": 42}
UNDATED = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
_IS_OFF_SCREEN, _SAVING = ContextVar("is_off_screen", default=False), threading.Lock()


@contextmanager
def off_screen() -> Iterator[None]:
    """Figures are then unknown to pyplot, whose backend and list of figures are the caller's."""
    token = _IS_OFF_SCREEN.set(True)
    try:
        yield
    finally:
        _IS_OFF_SCREEN.reset(token)


def _new_figure(size: tuple[float, float]) -> Figure:
    if _IS_OFF_SCREEN.get():
        return Figure(size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def new_axes(
    panels: int = 1, most_across: int = PANELS_ACROSS, each: tuple[float, float] = SMALL_SIZE
) -> list[Axes]:
    across, down = min(panels, most_across), math.ceil(panels / most_across)
    figure = _new_figure(SIZE if panels == 1 else (each[0] * across, each[1] * down))
    return [figure.add_subplot(down, across, number + 1) for number in range(panels)]


def new_panel(size: tuple[float, float] = PANEL_SIZE) -> Axes:
    """A figure of its own for one of several panels, so that a narrow page can stack them."""
    return _new_figure(size).add_subplot()


def characters_across(ax: Axes) -> int:
    """Roughly how much text of the usual size fits along the axes."""
    return max(int(ax.bbox.width / ax.figure.dpi * CHARACTERS_PER_INCH), 20)


def figure_of(*axes: Axes) -> Figure:
    """The last step of every plot."""
    for ax in axes:
        fonts.cover(ax)
    figure: Any = axes[0].figure
    return figure.figure  # The top figure, also from within a subfigure.


def thinned(size: int) -> np.ndarray:
    return np.linspace(0, size - 1, min(size, MOST_MARKS)).round().astype(int)


def finish(ax: Axes, x_label: str, y_label: str) -> None:
    down = max(int(ax.bbox.height / ax.figure.dpi * CHARACTERS_PER_INCH) - 4, 24)
    ax.set_xlabel(wrapped(x_label, characters_across(ax), 3), **LITERAL)
    ax.set_ylabel(wrapped(y_label, down, 4), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)


def wrapped(text: str, width: int, lines: int = 2) -> str:
    return textwrap.fill(printable(text), width, max_lines=lines, placeholder=" ...")


def add_legend(ax: Axes, *entries: Any, title: str = "", **style: Any) -> None:
    """Above the axes, where it can hide nothing, in as many columns as fit."""
    handles, names = entries or ax.get_legend_handles_labels()
    room = characters_across(ax) * 6 // 5
    names = [wrapped(name, room - KEY) for name in names]
    across = max(min(room // (max(map(len, names), default=0) + KEY), len(names)), 1)
    style = {"fontsize": "small", "title_fontsize": "small", "columnspacing": 1, **style}
    place: Any = {"frameon": False, "loc": "lower center", "bbox_to_anchor": (0.5, 1)}
    legend = ax.legend(handles, names, ncols=across, title=wrapped(title, room), **place, **style)
    for text in [*legend.get_texts(), legend.get_title()]:
        text.set(**LITERAL)


def name_subject(labels: pd.Index, position: int) -> str:
    """For a key, which would hide a label that starts with an underscore but for the blank."""
    return f" {describe_subject(labels, position)}"


def export(figure: Figure, file_format: str) -> bytes:
    """The same figure gives the same bytes.

    matplotlib takes these settings only from the process's own, so they are set for a moment, by
    one thread at a time. `rc_context` would also undo what other threads change meanwhile.
    """
    buffer, settings = io.BytesIO(), cast(Any, matplotlib.rcParams)
    # An SVG file's text stays text, so the viewer finds a font for it.
    with _SAVING, fonts.missing_glyphs_ignored(figure) if file_format == "svg" else nullcontext():
        before = {key: settings[key] for key in FILE_SETTINGS}
        settings.update(FILE_SETTINGS)
        try:
            figure.savefig(buffer, format=file_format, dpi=200, metadata=UNDATED.get(file_format))
        finally:
            settings.update(before)
    return buffer.getvalue()
