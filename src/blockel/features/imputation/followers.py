"""What a column that follows a bend of an index says of the index's own columns.

No regression of an index column on such a follower could be right: far up a parabola, either arm is
likely. So a follower is left out of that regression, and weighs the proposals as the response does.
"""

from collections.abc import Sequence

import numpy as np

from blockel.features.imputation.regressors import Bends, Column
from blockel.features.imputation.series import Visits
from blockel.panel import Floats


class Followers:
    """Those of `outside` that need a bend, as normal given the index columns and the others."""

    def __init__(
        self, outside: Sequence[Column], index: Floats, directions: Floats, visits: Visits
    ) -> None:
        self._visits, self._directions = visits, directions
        self._mean, self._sd, self._bends = index.mean(0), index.std(0), Bends(index @ directions)
        lines = self._lines(index)
        bends = self._regressed(self._bends.values, lines)[1]
        self.names = {
            each.name
            for each in outside
            if visits.are_related(self._regressed(each.values, lines)[1], bends)
        }
        if not self.names:
            return
        own = np.hstack((lines, self._bends.values))
        values = np.hstack([each.values for each in outside if each.name in self.names])
        others = (each.values for each in outside if each.name not in self.names)
        slopes, rest = self._regressed(values, np.hstack([own, *others]))
        self._slopes = slopes[: own.shape[1]]
        self._values = rest + own @ self._slopes
        self._precision = np.linalg.inv(self._moments(rest)) * visits.mass.sum()

    def likelihood(self, rows: np.ndarray, index: Floats) -> Floats:
        """Its logarithm, with a row for each set of `index` values that was tried for `rows`."""
        own = np.hstack((self._lines(index), self._bends(index @ self._directions)))
        rest = self._values[rows] - (own @ self._slopes).reshape(-1, *self._values[rows].shape)
        return -(rest @ self._precision * rest).sum(axis=2) / 2

    def _lines(self, index: Floats) -> Floats:
        return np.column_stack((np.ones(len(index)), (index - self._mean) / self._sd))

    def _moments(self, columns: Floats) -> Floats:
        """The columns are standardised, and a weak prior keeps collinear ones apart."""
        return (columns.T * self._visits.mass) @ columns + np.eye(columns.shape[1])

    def _regressed(self, values: Floats, columns: Floats) -> tuple[Floats, Floats]:
        slopes = np.linalg.solve(self._moments(columns), (columns.T * self._visits.mass) @ values)
        return slopes, values - columns @ slopes
