"""Dates written as text."""

import re

import numpy as np
import pandas as pd

from blockel.errors import InputError
from blockel.tables.cells import MISSING
from blockel.wording import locate, quote

CLOCK = r"(?:[T ,]+\d{1,2}:\d\d.*)?"
YEAR_FIRST = re.compile(rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{CLOCK}")
YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.]\d\d(?:\d\d)?{CLOCK}")
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NAMED_MONTH = re.compile(
    rf"(?:\d\d?[- ]?{MONTH}[- ,]*|{MONTH} \d\d?,? )\d\d(?:\d\d)?{CLOCK}", re.IGNORECASE
)
PATTERNS = (YEAR_FIRST, YEAR_LAST, NAMED_MONTH)


def days_from_text(column: pd.Series) -> pd.Series | None:
    """Days since 1970, or None if most of the column is not dates."""
    codes, distinct = pd.factorize(column.mask(column.isin(MISSING)))
    texts = list(distinct)
    if 2 * sum(map(_is_date, texts[:100])) <= len(texts[:100]):
        return None

    def refuse(text: str, problem: str) -> InputError:
        where = locate(column.index[column == text])
        return InputError(
            f"Column {quote(column.name)} has {quote(text)} ({where}), {problem}. "
            "Write dates as 2024-01-31."
        )

    stamps = pd.Series(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
    others = [texts[i] for i in np.flatnonzero(stamps.isna())]
    year_last = [match for match in map(YEAR_LAST.fullmatch, others) if match]
    day_first = any(int(match[1]) > 12 for match in year_last)
    if year_last and day_first == any(int(match[2]) > 12 for match in year_last):
        raise refuse(year_last[0][0], "and does not show whether the day or the month is first")
    days = ((stamps - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy(copy=True)
    days[np.isnan(days)] = [_parse(text, day_first) for text in others]
    for text, day in zip(texts, days, strict=True):
        if np.isnan(day) or not _is_date(text):
            raise refuse(text, "which is not a date")
    return pd.Series(np.append(days, np.nan)[codes], column.index, name=column.name)


def _is_date(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in PATTERNS)


def _parse(text: str, day_first: bool) -> float:
    day_first = day_first and not YEAR_FIRST.fullmatch(text)
    stamp = pd.to_datetime(text, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
    return np.nan if pd.isna(stamp) else stamp.timestamp() / 86400
