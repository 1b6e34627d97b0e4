"""Pick rows of a results file by their labels, and get quantities that remember the rows."""

from __future__ import annotations

import csv
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import takewhile
from typing import Any

from study.article.monte_carlo import Estimate, Noise, Pairing
from study.article.quantity import Quantity
from study.errors import StudyError
from study.provenance import PathLike, qualified_name, relative
from study.simulation.plan import factor_label

Label = str | float
_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?")
_FIRST_ROW_LINE = 2


class ResultsFile:
    """A tidy CSV file.

    The columns `names` identify a row, and are by default those before `value`. `groups` can select
    rows too. Without a `path`, it stands for a study that is left out, and has no row.
    """

    def __init__(
        self,
        name: str,
        path: PathLike | None,
        names: Sequence[str] = (),
        groups: Sequence[str] = (),
        pairing: Pairing | None = None,
    ) -> None:
        self.name, self.source, self.pairing = name, relative(path) if path else name, pairing
        self.rows: list[dict[str, str]] = []
        self.columns: tuple[str, ...] = ()
        if path:
            with open(path, newline="", encoding="utf-8") as file:
                reader = csv.DictReader(file)
                self.rows, self.columns = list(reader), tuple(reader.fieldnames or ())
        self.names = tuple(names or takewhile(lambda key: key != "value", self.columns))
        self.labels = (*self.names, *groups)
        self.index: dict[str, dict[Label, set[int]]] = {}
        for key in self.labels:
            self.index[key] = defaultdict(set)
            for position, row in enumerate(self.rows):
                self.index[key][_label(row[key])].add(position)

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
            filters[key] = tuple(_label(value) for value in choices)
            index = self.file.index.get(key, {})
            matches = [positions & index[label] for label in filters[key] if label in index]
            positions = frozenset().union(*matches)
        return Selection(self.file, positions, filters)

    def levels(self, key: str) -> list[Any]:
        """The values that a label takes here: numbers ascending, then text in its order."""
        self._check(key, self.file.labels)
        first: dict[Label, int] = {}
        for position in sorted(self.positions):
            first.setdefault(_label(self.file.rows[position][key]), position)
        numbers = [
            replace(self._read(first[label], key), key=f"{self.file.name}/{_part(key, label)}")
            for label in sorted(label for label in first if isinstance(label, float))
        ]
        return [*numbers, *(label for label in first if isinstance(label, str))]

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
        found = self.each(column)
        noise = Noise.sum((q.noise, 1) for q in found)
        return self._reduce(Selection.total, column, math.fsum(q.value for q in found), noise)

    def mean(self, column: str = "value") -> Quantity:
        """The mean of a column. A missing value makes it missing, as it does the extremes."""
        found = self.each(column)
        size = len(found) or math.nan
        value = math.fsum(q.value for q in found) / size
        noise = Noise.sum((q.noise, 1 / size) for q in found)
        return self._reduce(Selection.mean, column, value, noise)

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
        noise = Noise.sum((q.noise, weight / q.value) for weight, q in pairs)
        return self._reduce(Selection.slope, "value", value, noise)

    def _extreme(
        self, function: Callable[..., Quantity], column: str, choose: Callable[..., Quantity]
    ) -> Quantity:
        found = self.each(column)
        if not found or any(q.missing for q in found):
            return self._reduce(function, column, math.nan)
        chosen = choose(found, key=lambda q: q.value)
        flaw = "the extreme of several results is not as precise as the row that holds it"
        noise = chosen.noise.unless(flaw) if len(found) > 1 else chosen.noise
        return self._reduce(function, column, chosen.value, noise)

    def _reduce(
        self,
        function: Callable[..., Quantity],
        column: str,
        value: float,
        noise: Noise | None = None,
    ) -> Quantity:
        return Quantity(
            f"{self._key(column)}:{function.__name__}",
            value,
            self.file.source,
            noise or Noise(),
            tuple(position + _FIRST_ROW_LINE for position in sorted(self.positions)),
            column,
            qualified_name(function),
        )

    def _read(self, position: int, column: str) -> Quantity:
        row = self.file.rows[position]
        own = {key: (_label(row[key]),) for key in self.file.names}
        key, noise = replace(self, filters=own)._key(column), Noise()
        if row[column] and not _is_number(row[column]):
            raise StudyError(f"{key} is {row[column]!r}, which is no number")
        # In a simulation's file, a missing error is an unknown one. Elsewhere it marks a constant.
        if column == "value" and (row.get("mcse") or self.file.pairing):
            noise = Noise({Estimate(key, float(row["mcse"] or "nan"), row, self.file.pairing): 1})
        return Quantity(
            key,
            float(row[column] or "nan"),
            self.file.source,
            noise,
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
        if self.file.columns and column not in known:
            raise StudyError(f"{self.file.source} offers {', '.join(known)} here, not {column!r}")


def _label(value: Any) -> Label:
    """A number is the same label however it is written."""
    if isinstance(value, str):
        return _parsed(value)
    return _parsed(factor_label(value.value if isinstance(value, Quantity) else value))


@cache
def _parsed(text: str) -> Label:
    return float(text) if _NUMBER.fullmatch(text) else text


def _is_number(text: str) -> bool:
    return isinstance(_parsed(text), float) or text.lstrip("-") in ("inf", "nan")


def _part(key: str, label: Label) -> str:
    return label if isinstance(label, str) else f"{key}{label:.12g}"
