"""Pick rows of a results file by their labels, and get quantities that remember the rows."""

from __future__ import annotations

import csv
import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from study.article.quantity import Quantity
from study.errors import StudyError
from study.provenance import PathLike, qualified_name, relative

Label = str | float
_NUMERIC_LABELS = ("n", "rho", "kappa")
_FIRST_ROW_LINE = 2


class ResultsFile:
    """A tidy CSV file. The columns `names` identify a row; `groups` can select rows too."""

    def __init__(
        self, name: str, path: PathLike, names: Sequence[str], groups: Sequence[str] = ()
    ) -> None:
        self.name, self.source = name, relative(path)
        self.names, self.labels = tuple(names), (*names, *groups)
        with open(path, newline="", encoding="utf-8") as file:
            reader = csv.DictReader(file)
            self.rows = list(reader)
            self.columns = tuple(reader.fieldnames or ())
        self.index: dict[str, dict[Label, set[int]]] = {}
        for key in self.labels:
            self.index[key] = defaultdict(set)
            for position, row in enumerate(self.rows):
                self.index[key][_label(key, row[key])].add(position)

    def select(self) -> Selection:
        """All its rows."""
        return Selection(self, frozenset(range(len(self.rows))))


@dataclass(frozen=True)
class Selection:
    """Some rows of a results file. This is what templates work with."""

    file: ResultsFile
    positions: frozenset[int]
    filters: Mapping[str, tuple[Label, ...]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.positions)

    def where(self, **wanted: Any) -> Selection:
        """The rows whose labels have the given value, or one of a list of values."""
        positions, filters = self.positions, dict(self.filters)
        for key, choice in wanted.items():
            self._check(key, self.file.labels)
            choices = choice if isinstance(choice, list | tuple) else [choice]
            filters[key] = tuple(_label(key, value) for value in choices)
            index = self.file.index[key]
            matches = [positions & index[label] for label in filters[key] if label in index]
            positions = frozenset().union(*matches)
        return Selection(self.file, positions, filters)

    def levels(self, key: str) -> list[Any]:
        """The values that a label takes here: text in the file's order, numbers ascending."""
        self._check(key, self.file.labels)
        first: dict[Label, int] = {}
        for position in sorted(self.positions):
            first.setdefault(_label(key, self.file.rows[position][key]), position)
        if key not in _NUMERIC_LABELS:
            return list(first)
        return [
            replace(self._read(first[label], key), key=f"{self.file.name}/{_part(key, label)}")
            for label in sorted(first)
        ]

    def each(self, column: str = "value") -> list[Quantity]:
        """The value of every row."""
        self._check(column, self.file.columns)
        return [self._read(position, column) for position in sorted(self.positions)]

    def one(self, column: str = "value", /, **wanted: Any) -> Quantity:
        """The value of the only row that matches, or a missing quantity if none does."""
        chosen = self.where(**wanted)
        found = chosen.each(column)
        if len(found) > 1:
            loose = [key for key in self.file.labels if len(chosen.levels(key)) > 1]
            raise StudyError(
                f"{chosen._key(column)} matches {len(found)} rows; choose {', '.join(loose)}"
            )
        return found[0] if found else Quantity(chosen._key(column), math.nan, self.file.source)

    def count(self) -> Quantity:
        """The number of rows."""
        return self._reduce(Selection.count, "", len(self.positions))

    def total(self, column: str = "value") -> Quantity:
        """The sum of a column."""
        return self._reduce(Selection.total, column, math.fsum(q.value for q in self.each(column)))

    def mean(self, column: str = "value") -> Quantity:
        """The mean of a column. A missing value makes it missing, as it does the extremes."""
        found = self.each(column)
        size = len(found) or math.nan
        value = math.fsum(q.value for q in found) / size
        mcse = math.hypot(*(q.mcse for q in found)) / size
        return self._reduce(Selection.mean, column, value, mcse)

    def min(self, column: str = "value") -> Quantity:
        """The least value of a column."""
        return self._extreme(Selection.min, column, min)

    def max(self, column: str = "value") -> Quantity:
        """The greatest value of a column."""
        return self._extreme(Selection.max, column, max)

    def slope(self) -> Quantity:
        """The least-squares slope of the logarithm of the value on that of n."""
        sizes, found = self.each("n"), self.each()
        if len({q.value for q in sizes}) < 2 or not all(q.value > 0 for q in found):
            return self._reduce(Selection.slope, "value", math.nan)
        logs = [math.log(q.value) for q in sizes]
        centred = [log - statistics.fmean(logs) for log in logs]
        weights = [x / math.fsum(c * c for c in centred) for x in centred]
        pairs = list(zip(weights, found, strict=True))
        value = math.fsum(weight * math.log(q.value) for weight, q in pairs)
        mcse = math.hypot(*(weight * q.mcse / q.value for weight, q in pairs))
        return self._reduce(Selection.slope, "value", value, mcse)

    def _extreme(
        self, function: Callable[..., Quantity], column: str, choose: Callable[..., Quantity]
    ) -> Quantity:
        found = self.each(column)
        if not found or any(q.missing for q in found):
            return self._reduce(function, column, math.nan)
        chosen = choose(found, key=lambda q: q.value)
        return self._reduce(function, column, chosen.value, chosen.mcse)

    def _reduce(
        self, function: Callable[..., Quantity], column: str, value: float, mcse: float = math.nan
    ) -> Quantity:
        return Quantity(
            f"{self._key(column)}:{function.__name__}",
            value,
            self.file.source,
            mcse,
            tuple(position + _FIRST_ROW_LINE for position in sorted(self.positions)),
            column,
            qualified_name(function),
        )

    def _read(self, position: int, column: str) -> Quantity:
        row = self.file.rows[position]
        own = {key: (_label(key, row[key]),) for key in self.file.names}
        return Quantity(
            replace(self, filters=own)._key(column),
            float(row[column] or "nan"),
            self.file.source,
            float(row.get("mcse") or "nan") if column == "value" else math.nan,
            (position + _FIRST_ROW_LINE,),
            column,
            text=row[column],
        )

    def _key(self, column: str) -> str:
        parts = [
            "+".join(_part(key, label) for label in self.filters.get(key, ()))
            for key in self.file.labels
        ]
        name = "/".join(filter(None, [self.file.name, *parts]))
        return name if column in ("value", "") else f"{name}:{column}"

    def _check(self, column: str, known: Sequence[str]) -> None:
        if column not in known:
            raise StudyError(f"{self.file.source} offers {', '.join(known)} here, not {column!r}")


def _label(key: str, value: Any) -> Label:
    value = value.value if isinstance(value, Quantity) else value
    return float(value) if key in _NUMERIC_LABELS and value != "" else value


def _part(key: str, label: Label) -> str:
    return label if isinstance(label, str) else f"{key}{label:g}"
