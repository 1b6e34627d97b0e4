"""Numbers such as -99 and 999, which often stand for a missing value."""

import shlex

import numpy as np
import pandas as pd

from blockel.panel import Floats
from blockel.wording import listing, locate, quote

_NINES = [10.0**digits - less for digits in range(2, 10) for less in (1, 2, 3)]
_OTHERS = [9, 77, 88, 777, 888, 7777, 8888, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99]
CODES = np.array([*_NINES, *_OTHERS, *(-code for code in [*_NINES, *_OTHERS, 7, 8, 9.9, 9.99])])
# As they come from a file in single precision.
CODES = np.union1d(CODES, CODES.astype(np.float32))
_CODE_SET = frozenset(CODES.tolist())
FEWEST_OTHERS = 8


def note_missing_codes(column: pd.Series, notes: list[str], is_count: bool = False) -> None:
    """`is_count` says that a 9 is nothing special, as in counts and visit times."""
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
    for code in sorted(candidates, key=abs):  # A 9 among the others is one of them.
        if low - (high - low) / 4 <= code <= high + (high - low) / 4 and not code < 0 <= low:
            low, high = min(low, code), max(high, code)
    found = [
        round(float(code), 2)
        for code, count in zip(candidates, counts, strict=True)
        if _stands_apart(code, count, low, high)
        and (code != 9 or (not is_count and _is_scale(others)))
    ]
    if found:
        rows = column.index[np.isin(values.round(2), found)]
        name, shown = quote(column.name), ",".join(map(quote, found))
        notes.append(
            f"Column {name} has {listing(found)} ({locate(rows)}), far from its other values, "
            f"{quote(low)} to {quote(high)}. If that means missing, make it NaN, or declare it: "
            f"--missing {shlex.quote(f'{column.name}={shown}')} or "
            f"read_table(..., missing={{{name}: [{shown}]}})."
        )


def _stands_apart(code: float, count: int, low: float, high: float) -> bool:
    """A long tail gives a lone far value, but seldom the same one twice."""
    gap = max(low - code, code - high)
    return code < 0 <= low or gap > (high - low) * (0.4 if count > 1 else 0.75)


def _is_scale(values: Floats) -> bool:
    """Such as 0 and 1, or 1 to 5."""
    distinct = np.unique(values)
    return len(distinct) > 1 and bool((np.diff(distinct) == 1).all())
