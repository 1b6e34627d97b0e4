"""Dates written as text."""

import datetime
import math
import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from blockel.errors import InputError
from blockel.tables.cells import MISSING
from blockel.tables.missing import declaration
from blockel.wording import locate, quote

CLOCK = r"(?:[T ,]+\d{1,2}:\d\d.*)?"
YEAR_FIRST = re.compile(rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?{CLOCK}")
YEAR_LAST = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d\d(?:\d\d)?){CLOCK}")
MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NAMED_MONTH = re.compile(
    rf"(?:\d\d?[- ]?{MONTH}[- ,]*|{MONTH} \d\d?,? )\d\d(?:\d\d)?{CLOCK}", re.IGNORECASE
)
PATTERNS = (YEAR_FIRST, YEAR_LAST, NAMED_MONTH)
SHORT_YEAR = re.compile(rf"(?:\d\d?[-/.]\d\d?[-/.]|.*[a-z][-. ,]*(?:\d\d?,? )?)\d\d{CLOCK}", re.I)
YEAR_DAYS = 365.25
FIRST_DAY, LAST_DAY = ((year - 1970) * YEAR_DAYS for year in (1001, 2500))
# Visits this close together lie in one century, and only their gaps matter.
LONGEST_STUDY_YEARS = 15


def are_dates(texts: Iterable[Any]) -> bool:
    first = [text for text in islice(texts, 100) if isinstance(text, str)]
    return 2 * sum(map(_is_date, first)) > len(first)


def days_from_stamps(column: pd.Series) -> pd.Series:
    return _real(pd.Series(_days(column), column.index, name=column.name))


def as_date(days: float) -> str:
    return str(np.datetime64(math.floor(days), "D"))


def _days(stamps: pd.Series) -> np.ndarray:
    """In the column's own unit, since pandas' nanoseconds end in 2262."""
    instants = (stamps.dt.tz_convert(None) if stamps.dt.tz else stamps).to_numpy()
    return (instants - np.datetime64(0, "s")) / np.timedelta64(1, "D")


def _real(days: pd.Series) -> pd.Series:
    """Registers write 31 December 9999 for "not yet"."""
    if (is_far := (days < FIRST_DAY) | (days > LAST_DAY)).any():
        name, date = quote(days.name), as_date(days[is_far].iloc[0])
        raise InputError(
            f"Column {name} has {date} ({locate(days.index[is_far])}), which is no real date. If "
            f"it means missing, declare it: {declaration(days.name, [date])}."
        )
    return days


def days_from_text(column: pd.Series, notes: list[str], is_time: bool = False) -> pd.Series | None:
    """Days since 1970, or None if most of the column is not dates."""
    codes, distinct = pd.factorize(column.mask(column.isin(MISSING)))
    texts = list(distinct)
    if not are_dates(texts):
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
    days = _days(stamps)
    days[np.isnan(days)] = [_parse(text, day_first) for text in others]
    for text, day in zip(texts, days, strict=True):
        if np.isnan(day) or not _is_date(text):
            raise refuse(text, "which is not a date")
    # A two-digit year is taken from the last fifty, so a birth in 1949 lands in the future.
    short = np.array([bool(SHORT_YEAR.fullmatch(text)) for text in texts])
    if short.any():
        latest = texts[np.flatnonzero(short)[days[short].argmax()]]
        is_future = days[short].max() > (datetime.date.today() - datetime.date(1970, 1, 1)).days + 1
        if is_future and not (is_time and np.ptp(days) < LONGEST_STUDY_YEARS * YEAR_DAYS):
            year = _year(days[short].max())
            raise refuse(latest, f"and does not show the century: {year - 100} or {year}")
        if year_last and _year_may_be_first(year_last):
            raise refuse(latest, "and does not show whether the year is first or last")
        if not is_time:
            notes.append(
                f"Column {quote(column.name)} has two-digit years, and the century was taken to "
                f"be the latest: {quote(latest)} is in {_year(days[short].max())}."
            )
    return _real(pd.Series(np.append(days, np.nan)[codes], column.index, name=column.name))


def _year(days: float) -> int:
    return (datetime.date(1970, 1, 1) + datetime.timedelta(days)).year


def _year_may_be_first(matches: list[re.Match[str]]) -> bool:
    """As in 24-01-31: the first number hardly varies, and the last runs through a month."""
    first, last = (np.array([int(match[part]) for match in matches]) for part in (1, 3))
    return bool(first.min() > 12 and np.ptp(first) < 5 and np.ptp(last) > 10 and last.max() <= 31)


def _is_date(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in PATTERNS)


def _parse(text: str, day_first: bool) -> float:
    day_first = day_first and not YEAR_FIRST.fullmatch(text)
    stamp = pd.to_datetime(text, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
    return np.nan if pd.isna(stamp) else stamp.timestamp() / 86400
