"""A column of a file, before it is known what its cells mean."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockel.tables import cells

UNTIDY = re.compile(r"[^!-~]")
BLOCK_CELLS = 65_536


@dataclass(frozen=True)
class Texts:
    """A column as its distinct texts, so that each is looked at once."""

    codes: NDArray[np.integer]
    distinct: NDArray[np.object_]

    @classmethod
    def of(cls, values: Any) -> "Texts":
        return cls.tidied(*pd.factorize(np.asarray(values, dtype=object)))

    @classmethod
    def tidied(cls, codes: NDArray[np.integer], distinct: NDArray[np.object_]) -> "Texts":
        if UNTIDY.search("".join(distinct)):
            merged, distinct = pd.factorize(np.array([cells.tidy(t) for t in distinct], object))
            codes = merged[codes]
        return cls(codes, distinct)

    def filled(self) -> NDArray[np.bool_]:
        return (self.distinct != "")[self.codes]

    def take(self, rows: Any) -> "Texts":
        return Texts(self.codes[rows], self.distinct)

    def cell(self, row: int) -> str:
        return self.distinct[self.codes[row]]


@dataclass(frozen=True)
class Measurements:
    """A column that is beyond doubt numbers with this decimal mark, or whole numbers with none."""

    values: NDArray[Any]
    mark: str | None

    def filled(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.values)

    def take(self, rows: Any) -> "Measurements":
        return Measurements(self.values[rows], self.mark)

    def cell(self, row: int) -> str:
        return "" if np.isnan(self.values[row]) else str(self.values[row])


Column = Texts | Measurements


def column_of_bytes(values: NDArray[np.bytes_]) -> Column:
    """From UTF-8 of at most 15 bytes, padded with zeros to 8 or 16."""
    if (numbers := _plain_whole_numbers(values)) is not None:
        return Measurements(numbers, None)
    first, *others = values.view(np.uint64).reshape(len(values), -1).T
    codes = pd.factorize(first)[0]
    for word in filter(np.any, others):
        codes = pd.factorize(codes * len(values) + pd.factorize(word)[0])[0]
    examples = np.empty(codes.max() + 1, dtype=np.intp)
    examples[codes] = np.arange(len(codes))
    distinct = b"\0".join(values[examples].tolist()).decode().split("\0")
    return Texts.tidied(codes, np.array(distinct, dtype=object))


def _plain_whole_numbers(values: NDArray[np.bytes_]) -> NDArray[np.int64] | None:
    """None unless every cell is digits with no leading zero, so that its spelling is not lost."""
    numbers = np.zeros(len(values), np.int64)
    for start in range(0, len(values), BLOCK_CELLS):
        block = slice(start, start + BLOCK_CELLS)
        places = values[block].view(np.uint8).reshape(-1, values.itemsize).T.copy()
        digits, is_written = places - np.uint8(ord("0")), places > 0
        has_leading_zero = ((digits[0] == 0) & is_written[1]).any()
        if has_leading_zero or not is_written[0].all() or ((digits > 9) & is_written).any():
            return None
        digits *= is_written
        for place in np.flatnonzero(is_written.any(axis=1)):
            numbers[block] *= 1 + np.uint8(9) * is_written[place]
            numbers[block] += digits[place]
    return numbers
