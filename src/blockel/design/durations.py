"""Durations and times of day written as text, such as 36:00, 9:30 PM or 1 day, 2:00:00."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from blockel.errors import InputError
from blockel.tables.cells import MISSING
from blockel.wording import locate, quote

CLOCK = re.compile(
    r"(?:(?P<days>-?\d+) days?,? \+?)?(?P<sign>-)?(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?: ?(?P<half>[ap])\.?m\.?)?|(?P<whole>-?\d+) days",
    re.IGNORECASE,
)


def are_clocks(texts: Iterable[Any]) -> bool:
    first = [text for text in islice(texts, 100) if isinstance(text, str)]
    return 2 * sum(":" in text and bool(CLOCK.fullmatch(text)) for text in first) > len(first)


def days_from_clock(column: pd.Series) -> pd.Series | None:
    """Days, or None if most of the column is not durations."""
    codes, distinct = pd.factorize(column.mask(column.isin(MISSING)))
    if not are_clocks(distinct):
        return None
    days = []
    for text in distinct:
        match = CLOCK.fullmatch(text)
        if not match:
            raise InputError(
                f"Column {quote(column.name)} has {quote(text)} "
                f"({locate(column.index[column == text])}), which is not a duration or a time of "
                "day. Write those as 36:00 or 09:30:15."
            )
        days.append(_days(match))
    return pd.Series(np.append(days, np.nan)[codes], column.index, name=column.name)


def _days(match: re.Match[str]) -> float:
    if match["whole"]:
        return float(match["whole"])
    hours = int(match["hours"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    seconds = float((match["seconds"] or "0").replace(",", "."))
    seconds += 3600 * hours + 60 * int(match["minutes"])
    return int(match["days"] or 0) + (-seconds if match["sign"] else seconds) / 86400
