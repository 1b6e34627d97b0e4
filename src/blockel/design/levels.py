"""Match the values of new rows with the levels that a fit has seen."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from blockel.design.columns import as_factor
from blockel.errors import InputError
from blockel.tables.cells import TRUTHS, parse_number
from blockel.wording import listing, locate, quote


def with_levels(column: pd.Series, levels: pd.Index, value_codes: Mapping[str, Any]) -> pd.Series:
    """A level matches by its text or, since files are typed one by one, by its number."""
    factor = as_factor(column).cat.remove_unused_categories()
    by_text = {str(level): code for code, level in enumerate(levels)}
    by_number = defaultdict(list)
    for text, code in by_text.items():
        by_number[_number(text)].append(code)
    by_number.pop(None, None)
    for label, code in value_codes.items():  # One file may give labels where another gave codes.
        if label in by_text and code not in by_number:
            by_number[code] = [by_text[label]]
        elif label not in by_text and len(by_number.get(code, [])) == 1:
            by_text[label] = by_number[code][0]

    def where(values: list[object]) -> str:
        return locate(column.index[factor.isin(values)])

    recode, unseen = [], []
    for level in factor.cat.categories:
        is_text = isinstance(level, str)
        is_code = is_text and level.casefold() not in TRUTHS
        number = _number(str(level))
        # An earlier release kept the levels of a single-precision column as they were stored.
        alike = by_number.get(number) or by_number.get(_single(number), [])
        if len(alike) > 1 and not is_text:
            raise InputError(
                f"Column {quote(column.name)} has the number {quote(level)} ({where([level])}), "
                f"which may be any of the levels {listing(levels[alike])}. Give it as text, as "
                f"read_table does with ids={quote(column.name)}."
            )
        if str(level) in by_text:
            recode.append(by_text[str(level)])
        elif alike and not (is_code and isinstance(levels[alike[0]], str)):
            recode.append(alike[0])
        else:
            unseen.append(level)
    if unseen:
        raise InputError(
            f"Column {quote(column.name)} has levels that the fit has not seen: {listing(unseen)} "
            f"({where(unseen)}). It knows {listing(levels)}."
        )
    codes = np.array([*recode, -1])[factor.cat.codes]
    return pd.Series(pd.Categorical.from_codes(codes, levels), column.index, name=column.name)


def _number(text: str) -> float | None:
    return TRUTHS.get(text.casefold(), parse_number(text, "."))


def _single(number: float | None) -> float | None:
    return float(np.float32(number)) if number and number % 1 and abs(number) < 2**24 else number


def note_alike_levels(factor: pd.Series, notes: list[str]) -> None:
    """Point out levels such as 1.1 and 1.10, which may be two codes or one number."""
    first: dict[float, str] = {}
    for level in factor.cat.categories:
        number = parse_number(level, ".") if isinstance(level, str) else None
        if number is not None and abs(number) < 2**53 and first.setdefault(number, level) != level:
            notes.append(
                f"Column {quote(factor.name)} has both {quote(first[number])} and {quote(level)} "
                f"({locate(factor.index[factor == level])}), which count as two levels. If they "
                "are one, spell them alike."
            )
            return
