"""What the text of a cell means: a missing value, a number, or just text."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

MISSING = ("", ".", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null")
TRUTHS = {"false": 0.0, "true": 1.0}
# Stands before a spreadsheet formula whose result was never saved.
UNSAVED = "#UNSAVED!"
SPREADSHEET_ERROR = re.compile(
    rf"#(?:DIV/0!|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!)|{UNSAVED}.*"
)


def _number_pattern(mark: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{grouping} '\u2019]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def tidy(text: str) -> str:
    """Text without padding, with plain single spaces and one spelling for each accent."""
    return " ".join(unicodedata.normalize("NFC", text).split()).strip("\ufeff\u200b ")


def fold(text: str) -> str:
    """What is left when letter case and full-width forms are ignored."""
    return text.translate(_FULL_WIDTH).casefold()


def parse_number(text: str, mark: str) -> float | None:
    """The number that `text` spells with this decimal mark, or None."""
    if not text.isascii():
        # Folding would turn a superscript or a fraction into further digits.
        if any(unicodedata.category(character) == "No" for character in text):
            return None
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if NUMBER[mark].fullmatch(text):
        return float(text.translate(_TO_PYTHON[mark]))
    return float(text) if text.lower().lstrip("+-") in ("inf", "infinity") else None


def is_number(text: str) -> bool:
    """Whether `text` is a number with either decimal mark."""
    return any(parse_number(text, mark) is not None for mark in NUMBER)


def parse_numbers(texts: Iterable[str], mark: str) -> NDArray[np.float64] | None:
    """All of `texts` as numbers, or None if one of them is not a number."""
    numbers = []
    for text in texts:
        number = parse_number(text, mark)
        if number is None:
            return None
        numbers.append(number)
    return np.array(numbers, dtype=float)
