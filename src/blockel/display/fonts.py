"""Find installed fonts for labels in scripts that matplotlib's own font lacks."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

from blockel.wording import listing, warn

# From this version on, matplotlib joins letters and sets them from right to left.
SHAPING = (3, 11)
INDIC = range(0x0900, 0x0E00)


def cover(artist: Artist) -> None:
    """Give each label the further fonts that it needs, where they are installed."""
    for text in _labels(artist):
        if found := {*map(_family_with, _missing(text))} - {None}:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(map(str, found))])


def warn_of_unreadable(artist: Artist) -> None:
    labels = _labels(artist)
    elsewhere = "In an SVG file and in the report, the viewer's own fonts are used."
    if boxed := dict.fromkeys(text.get_text().strip() for text in labels if _missing(text)):
        warn(
            f"No font that matplotlib knows has all the characters of {listing(boxed, 3)}, so PNG "
            "and PDF files will show boxes. Install one, such as Noto Sans for that script, and "
            f"delete the font list in {matplotlib.get_cachedir()}. {elsewhere}"
        )
    if matplotlib.__version_info__[:2] < SHAPING and any(
        ord(character) in INDIC or unicodedata.bidirectional(character) in ("R", "AL")
        for text in labels
        for character in text.get_text()
    ):
        warn(
            "Before version 3.11, matplotlib sets the letters of Arabic, Hebrew and Indic scripts "
            f"unjoined or in the wrong order. Upgrade it for PNG and PDF files. {elsewhere}"
        )


@contextmanager
def missing_glyphs_ignored(artist: Artist) -> Iterator[None]:
    """Only its own filter is taken back: `catch_warnings` would undo other threads' too."""
    filters: Any = warnings.filters
    own = ("ignore", re.compile("Glyph .* missing"), UserWarning, None, 0)
    if is_needed := any(map(_missing, _labels(artist))):
        filters.insert(0, own)
    try:
        yield
    finally:
        if is_needed and own in filters:
            filters.remove(own)


def _labels(artist: Artist) -> list[Any]:
    return [text for text in artist.findobj(Text) if not text.get_text().isascii()]  # type: ignore[attr-defined]


def _missing(text: Text) -> set[str]:
    missing = {character for character in text.get_text() if not character.isspace()}
    for family in text.get_fontfamily():
        properties = text.get_fontproperties().copy()
        properties.set_family(family)
        font = font_manager.get_font(font_manager.findfont(properties))
        missing = {character for character in missing if not font.get_char_index(ord(character))}
    return missing


def _family_with(character: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    # A last resort has a box for every character.
    usable = (font for font in fonts if "lastresort" not in font.name.replace(" ", "").lower())
    upright = [font for font in usable if font.style == "normal"]
    for font in sorted(upright, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name)):
        if ord(character) in _characters(font.fname):
            return font.name
    return None


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # It was removed since it was listed, or has only bitmaps.
        return frozenset()
