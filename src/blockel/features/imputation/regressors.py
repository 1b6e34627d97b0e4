"""What a drawn column is regressed on: the other covariates, their subjects' means and their bends.

A linear column that follows the curve competes with it. Draws that straightened their relation
would move the one's effect to the other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from blockel.features.imputation.scales import Scale
from blockel.features.imputation.series import Visits
from blockel.features.wrapped import FIVE_KNOTS, THREE_KNOTS, natural_spline
from blockel.panel import Floats


class Bends:
    """The curved columns of a natural spline in each of some columns, standardised."""

    def __init__(self, columns: Floats, quantiles: tuple[float, ...] = FIVE_KNOTS) -> None:
        places = np.round(np.multiply(quantiles, len(columns) - 1)).astype(int)
        self._knots = [np.unique(each) for each in np.sort(columns, axis=0)[places].T]
        found = self._raw(columns)
        self._mean, self._sd = found.mean(axis=0), found.std(axis=0)
        self.values = (found - self._mean) / self._sd

    def _raw(self, columns: Floats) -> Floats:
        parts = [
            natural_spline(values, knots)[:, 2:]
            for values, knots in zip(columns.T, self._knots, strict=True)
            if len(knots) > 2
        ]
        return np.hstack([columns[:, :0], *parts])

    def __call__(self, columns: Floats) -> Floats:
        return (self._raw(columns) - self._mean) / self._sd


class Column(NamedTuple):
    """A covariate, standardised. `lines` are its parts between and within subjects."""

    name: str
    values: Floats
    lines: Floats
    bends: Floats

    @classmethod
    def of(cls, name: str, values: Floats, visits: Visits) -> "Column":
        between = visits.means(values)[visits.who]
        lines = _standardised(np.hstack((between, values - between)), np.tile(values, 2))
        return cls(name, _standardised(values, values), lines, Bends(values, THREE_KNOTS).values)

    @classmethod
    def complete(cls, name: str, values: np.ndarray | pd.Categorical, visits: Visits) -> "Column":
        """One that is skewed counts as its logarithm, and keeps its own line too."""
        if isinstance(values, pd.Categorical):
            levels = np.arange(1, len(values.categories))
            return cls.of(name, 1.0 * (values.codes[:, None] == levels), visits)
        numbers = values.astype(float)
        own = cls.of(name, numbers[:, None], visits)
        scale = Scale.of(numbers) if len(np.unique(numbers)) > 2 else Scale()
        if scale.origin is None:
            return own
        logged = cls.of(name, scale.to(numbers)[:, None], visits)
        return logged._replace(lines=np.hstack((own.lines, logged.lines)))


class Regressors(NamedTuple):
    """The `bends` count only where the data need them."""

    lines: Floats
    bends: Floats

    @classmethod
    def of(cls, columns: Sequence[Column], indices: Floats) -> "Regressors":
        """With a constant, and with bends along the `indices` too."""
        lines = np.hstack([np.ones((len(indices), 1)), *(each.lines for each in columns)])
        return cls(lines, np.hstack([Bends(indices).values, *(each.bends for each in columns)]))


def _standardised(parts: Floats, wholes: Floats) -> Floats:
    """Without those whose spread is only the rounding of their wholes."""
    spread = parts.std(axis=0)
    varies = spread > 1e-8 * wholes.std(axis=0)
    return (parts - parts.mean(axis=0))[:, varies] / spread[varies]
