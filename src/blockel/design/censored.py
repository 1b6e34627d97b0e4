"""Cells such as <0.1, which say only that a value lies beyond a limit."""

import re

import pandas as pd

from blockel.errors import InputError
from blockel.tables import cells
from blockel.wording import listing, locate, quote

BOUND = re.compile(r"([<>≤≥\uff1c\uff1e])=? ?(.+)")
UNDETECTED = re.compile(r"(< ?)?(B?L?LO[DQ]|B?[MD]?DL|BQL|BLQ|N\.?D\.?|non-? ?detect(ed)?)", re.I)
UNDER = "<≤\uff1c"


def marked(texts: list[str]) -> list[str]:
    """Those that stand for a value beyond a limit, if all the others are numbers."""
    found = [t for t in texts if bound(t) or UNDETECTED.fullmatch(t)]
    rest = [t for t in texts if t not in found and t not in cells.MISSING]
    return found if rest and all(map(cells.is_number, rest)) else []


def refuse(text: pd.Series) -> None:
    """Raise InputError if a column of text holds measurements, of which some are censored."""
    if found := marked(list(text.dropna().unique())):
        raise InputError(
            f"Column {quote(text.name)} has {listing(found, 3)} "
            f"({locate(text.index[text.isin(found)])}), which is no number. For a covariate, "
            "impute=20 (--impute 20) draws such values beyond their limit. If they are levels, "
            "wrap the column in C(...)."
        )


def bound(text: str) -> re.Match[str] | None:
    match = BOUND.fullmatch(text)
    return match if match and cells.is_number(match[2]) else None
