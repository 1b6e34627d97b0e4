"""Numbers such as -99 and 999, which often stand for a missing value."""

from typing import Any

import numpy as np
import pandas as pd

from blockel.design.dates import as_date
from blockel.panel import Floats
from blockel.tables.missing import declaration
from blockel.wording import listing, locate, quote

_NINES = [10.0**digits - less for digits in range(1, 10) for less in (1, 2, 3)]
_OTHERS = [77, 88, 777, 888, 7777, 8888, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
CODES = np.array([*_NINES, *_OTHERS, *(-code for code in [*_NINES, *_OTHERS, 9.9, 9.99])])
# As they come from a file in single precision.
CODES = np.union1d(CODES, CODES.astype(np.float32))
_CODE_SET = frozenset(CODES.tolist())
FEWEST_OTHERS = 8
# What programs count from, and so show for an empty date; and what people write for a far one.
_DATES = ["1582-10-14", "1899-12-30", "1899-12-31", "1900-01-01", "1960-01-01", "1970-01-01"]
DATE_CODES = np.array([*_DATES, "2099-12-31", "2100-01-01"], "datetime64[D]").astype(float)


def note_missing_codes(column: pd.Series, notes: list[str], is_count: bool = False) -> None:
    """`is_count` says that a 7, 8 or 9 is nothing special, as in counts and visit times."""
    dtype = column.dtype
    if (
        dtype.categories.dtype if isinstance(dtype, pd.CategoricalDtype) else dtype
    ).kind not in "iuf":
        return
    values = (
        column.to_numpy(float) if isinstance(dtype, np.dtype) else column.astype(float).to_numpy()
    )
    if not _CODE_SET.intersection(
        each.reduce(values, initial=np.nan) for each in (np.fmin, np.fmax)
    ):
        return
    suspect = np.isin(values, CODES)
    others = values[~suspect & np.isfinite(values)]
    if len(others) < FEWEST_OTHERS:
        return
    candidates, counts = np.unique(values[suspect], return_counts=True)
    low, high = others.min(), others.max()
    distinct = np.unique(others)
    reach = max((high - low) / 4, np.diff(distinct).min() if len(distinct) > 1 else abs(high) / 10)
    for code in sorted(
        candidates, key=abs
    ):  # A 9 among the others, or next in turn, is one of them.
        if low - reach <= code <= high + reach and not code < 0 <= low:
            low, high = min(low, code), max(high, code)
    found = [
        round(float(code), 2)
        for code, count in zip(candidates, counts, strict=True)
        if _stands_apart(code, count, low, high)
        and (not 0 < code < 10 or (not is_count and _is_scale(distinct)))
    ]
    if found:
        notes.append(_warning(column, np.isin(values.round(2), found), found, low, high))


def note_missing_dates(days: pd.Series, notes: list[str]) -> None:
    values = days.to_numpy()
    suspect = np.isin(values, DATE_CODES)
    if suspect.any() and len(others := values[~suspect & np.isfinite(values)]) >= FEWEST_OTHERS:
        low, high = others.min(), others.max()
        # Dates have no long tail, so even a short gap tells.
        found = [day for day in np.unique(values[suspect]) if not low - 3650 <= day <= high + 3650]
        if found:
            shown = [*map(as_date, found)], as_date(low), as_date(high)
            notes.append(_warning(days, np.isin(values, found), *shown))


def _warning(column: pd.Series, rows: np.ndarray, codes: list[Any], low: Any, high: Any) -> str:
    return (
        f"Column {quote(column.name)} has {listing(codes)} ({locate(column.index[rows])}), far "
        f"from its other values, {quote(low)} to {quote(high)}. If that means missing, make it "
        f"NaN, or declare it: {declaration(column.name, codes)}."
    )


def _stands_apart(code: float, count: int, low: float, high: float) -> bool:
    """A long tail gives a lone far value, but seldom the same one twice."""
    gap = max(low - code, code - high)
    return code < 0 <= low or gap > (high - low) * (0.4 if count > 1 else 0.75)


def _is_scale(distinct: Floats) -> bool:
    """Such as 0 and 1, or 1 to 5."""
    return len(distinct) > 1 and bool((np.diff(distinct) == 1).all())
