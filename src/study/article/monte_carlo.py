"""The Monte Carlo error of a number that is made from several results, or why it has none.

To first order such a number is a weighted sum of rows. Rows that come from different random numbers
add their variances. Rows from the same ones are paired: they are summed within each replication.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from study.errors import StudyError

Row = Mapping[str, str]


class NoError(StudyError):
    """A Monte Carlo error cannot be worked out rightly."""


class NoReplications(NoError):
    """The replications behind a row are not at hand."""


class Pairing(Protocol):
    """What is known of the replications behind a file's rows."""

    def stream(self, row: Row) -> str:
        """A name that two rows share if they come from the same random numbers."""

    def error(self, slopes: Iterable[tuple[Row, float]]) -> float:
        """Of a weighted sum of rows of one stream."""

    def earlier(self, key: str, value: float) -> float | None:
        """The error that a build with the replications gave this very number."""


@dataclass(frozen=True)
class Estimate:
    """A row that has a Monte Carlo error."""

    key: str
    mcse: float = field(compare=False)
    row: Row = field(default_factory=dict, compare=False)
    pairing: Pairing | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Noise:
    """The slope of a number in each estimate, or the `flaw` that makes those no guide."""

    slopes: Mapping[Estimate, float] = field(default_factory=dict)
    flaw: str = ""

    @classmethod
    def sum(cls, parts: Iterable[tuple[Noise, float]]) -> Noise:
        slopes: dict[Estimate, float] = defaultdict(float)
        flaw = ""
        for part, factor in parts:
            flaw = flaw or part.flaw
            for estimate, slope in part.slopes.items():
                slopes[estimate] += factor * slope
        return cls(slopes, flaw)

    def unless(self, flaw: str) -> Noise:
        """With a flaw, if there is any noise for it to concern."""
        return Noise(self.slopes, self.flaw or (flaw if self.slopes else ""))

    @property
    def bound(self) -> float:
        """The largest error that any dependence between the estimates could give."""
        return math.fsum(abs(slope) * each.mcse for each, slope in self.slopes.items())

    def error(self, key: str, value: float) -> float:
        """NaN for a number without noise, or with an estimate whose own error is missing."""
        if self.flaw:
            raise NoError(self.flaw)
        if not self.slopes or not math.isfinite(self.bound):
            return math.nan
        if len(self.slopes) == 1:
            return self.bound
        streams: dict[tuple[Pairing, str], dict[Estimate, float]] = defaultdict(dict)
        for estimate, slope in self.slopes.items():
            if not estimate.pairing:
                raise NoError(f"nothing says how {estimate.key} depends on the other rows")
            streams[estimate.pairing, estimate.pairing.stream(estimate.row)][estimate] = slope
        errors = []
        for (pairing, _), slopes in streams.items():
            try:
                rows = [(each.row, slope) for each, slope in slopes.items()]
                errors.append(pairing.error(rows) if len(rows) > 1 else Noise(slopes).bound)
            except NoReplications:
                if (known := pairing.earlier(key, value)) is None:
                    raise
                return known
        return math.hypot(*errors)
