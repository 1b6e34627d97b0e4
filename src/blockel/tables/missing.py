"""The codes that the user declares to mean "missing"."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockel.errors import InputError
from blockel.tables import cells
from blockel.wording import quote, suggest

Codes = str | float | Collection[str | float]
# The key None stands for all columns.
Declared = Codes | Mapping[str, Codes] | Mapping[str | None, Codes]
DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])-[0-3]\d([ T]00:00(:00)?)?")


@dataclass(frozen=True)
class MissingCodes:
    """Codes as text, by column. Those for all columns spare the ids: 999 may be a subject."""

    by_column: dict[str | None, list[str]]
    ids: Collection[str]

    @classmethod
    def of(cls, declared: Declared | None, ids: Collection[str]) -> "MissingCodes":
        given: Mapping[Any, Any] = declared if isinstance(declared, Mapping) else {None: declared}
        names = {key: key if key is None else cells.tidy(str(key)) for key in given}
        return cls({names[key]: _as_texts(codes) for key, codes in given.items()}, ids)

    def check_columns(self, names: Collection[str]) -> None:
        for name in self.by_column:
            if name is not None and name not in names:
                raise InputError(
                    f"Missing codes are declared for {quote(name)}, but there is no such column. "
                    f"{suggest(name, names, 'columns')}"
                )

    def find(self, name: str, values: Any) -> NDArray[np.bool_]:
        """Which of a column's values, numbers or text, are codes. -99 matches -99.0 and -99,0."""
        codes = self.by_column.get(name, [])
        if name not in self.ids:
            codes = codes + self.by_column.get(None, [])
        if not codes:
            return np.zeros(len(values), dtype=bool)
        numbers = [number for number in map(_as_number, codes) if number is not None]
        column = pd.Series(values)
        if column.dtype.kind == "f":  # In single precision, 99.9 is another number.
            stored = column.to_numpy(na_value=np.nan)
            return np.isin(stored, np.array(numbers, dtype=stored.dtype))
        if column.dtype.kind in "iu":
            return column.isin(numbers).to_numpy(dtype=bool)
        if column.dtype.kind == "M":
            days = np.array([code[:10] for code in codes if DATE.fullmatch(code)], "datetime64[D]")
            return np.isin(column.dt.tz_localize(None).to_numpy().astype("datetime64[D]"), days)
        texts = {v: cells.tidy(v) for v in column[column.map(type) == str].unique()}  # noqa: E721
        found = [v for v, text in texts.items() if text in codes or _as_number(text) in numbers]
        return column.isin(found).to_numpy(dtype=bool)


def declaration(column: Any, codes: list[Any]) -> str:
    """How the user declares these codes."""
    flag = ",".join(code if isinstance(code, str) else quote(code) for code in codes)
    listed = ",".join(map(quote, codes))
    return (
        f"--missing {shlex.quote(f'{column}={flag}')} or "
        f"read_table(..., missing={{{quote(column)}: [{listed}]}})"
    )


def _as_texts(codes: Any) -> list[str]:
    if codes is None:
        return []
    several = isinstance(codes, Iterable) and not isinstance(codes, str)
    listed = list(codes) if several else [codes]
    for code in listed:
        if not isinstance(code, str | Real):
            raise InputError(f"A missing code is a number or text, not {quote(code)}.")
    return [cells.tidy(str(code)) for code in listed]


def _as_number(text: str) -> float | None:
    number = cells.parse_number(text, ".")
    return cells.parse_number(text, ",") if number is None else number
