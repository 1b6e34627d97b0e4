"""What the data say of the model's columns beside their values: labels, and which hold times."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd

from blockel.design.columns import kind_of
from blockel.tables.cells import tidy
from blockel.tables.frames import without_arrow
from blockel.tables.labels import COLUMN_LABELS
from blockel.wording import quote

COUNTED = {"dates": "days since 1970", "durations": "days"}


class About(NamedTuple):
    """Both are by column. A kind is "numbers", "dates" or "durations". Older fits know neither."""

    labels: Mapping[str, str] = {}
    kinds: Mapping[str, str] = {}

    @classmethod
    def of(cls, data: pd.DataFrame, names: Iterable[str | None]) -> "About":
        given = data.attrs.get(COLUMN_LABELS)
        given = {tidy(str(k)): v for k, v in given.items()} if isinstance(given, Mapping) else {}
        single = set(data.columns[~data.columns.duplicated(keep=False)])
        used = [name for name in dict.fromkeys(names) if name in single]
        labels = {str(name): given[name] for name in used if isinstance(given.get(name), str)}
        return cls(labels, {str(name): kind_of(without_arrow(data[name])) for name in used})

    def note_other_kind(self, column: pd.Series, notes: list[str]) -> None:
        """A spreadsheet may give a date as its serial number, which counts from 1900."""
        fitted = self.kinds.get(str(column.name))
        if fitted and (given := kind_of(column)) != fitted and column.notna().any():
            notes.append(
                f"Column {quote(column.name)} held {fitted} in the fit, but holds {given} here. "
                f"Both count as {COUNTED.get(fitted) or COUNTED[given]}, so the result is wrong "
                f"unless that is meant. Give {fitted}."
            )
