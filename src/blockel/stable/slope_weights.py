"""One weight of an index, from the normal estimate of a vector of slopes.

The weight is the sine of the angle between its own slope and the length of the others. Noise adds
to that length, the more so the more columns there are, so it is estimated without that bias. If
neither can be told from zero, every weight is possible.
"""

import numpy as np
from scipy import special

from blockel.kernels.layout import Floats

# Deviates of the others' length, as shares of the furthest that is looked at.
_GRID = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 401))


class SlopeWeight:
    def __init__(self, slopes: Floats, covariance: Floats, column: int, df: float) -> None:
        rest = np.delete(np.arange(len(slopes)), column)
        others, among, length = (
            slopes[rest],
            covariance[np.ix_(rest, rest)],
            np.linalg.norm(slopes[rest]),
        )
        self._slope, self._error, self._df = slopes[column], np.sqrt(covariance[column, column]), df
        self.estimate = float(slopes[column] / np.linalg.norm(slopes))
        # The squared length has the variance 4 r^2 `_along` + `_noise`, if r is the true length.
        self._square, self._noise = length**2 - among.trace(), 2 * (among**2).sum()
        self._along = others @ among @ others / length**2
        spread = np.sqrt(4 * max(self._square, 0) * self._along + self._noise)
        shared = 2 * np.sqrt(max(self._square, 0)) * (others @ covariance[rest, column]) / length
        self._correlation = float(np.clip(shared / (spread * self._error), -0.999, 0.999))

    def _lengths(self, deviates: Floats) -> Floats:
        """Those from which the estimated square lies these many standard deviations away."""
        middle = 2 * deviates**2 * self._along
        inner = 4 * self._along * self._square + 2 * self._along * middle + self._noise
        return np.sqrt(
            np.maximum(self._square + middle + deviates * np.sqrt(np.maximum(inner, 0)), 0)
        )

    def interval(self, level: float) -> tuple[float, float]:
        reach = special.stdtrit(self._df, (1 + level) / 2)
        centres = self._slope + self._error * self._correlation * reach * _GRID
        aside = self._error * reach * np.sqrt((1 - self._correlation**2) * (1 - _GRID**2))
        angles = np.arctan2([centres - aside, centres + aside], self._lengths(reach * _GRID))
        return float(np.sin(angles.min())), float(np.sin(angles.max()))

    def p_value(self, weight: float) -> float:
        """The level at which `interval` reaches the weight."""
        statistic, rest = np.inf, np.sqrt(max(1 - weight**2, 1e-24))
        furthest = abs(self._slope / self._error) + 10
        for _ in range(2):  # The second look is closer.
            deviates = furthest * _GRID
            misses = (self._lengths(deviates) * weight / rest - self._slope) / self._error
            misses = (misses - self._correlation * deviates) ** 2 / (1 - self._correlation**2)
            statistic = min(statistic, float((deviates**2 + misses).min()))
            furthest = min(furthest, np.sqrt(statistic))
        return float(2 * special.stdtr(self._df, -np.sqrt(statistic)))

    def error_of(self, weight: float) -> float:
        """A standard error for another estimate, of which twice reaches across the 95% interval."""
        lower, upper = self.interval(0.95)
        return max(weight - lower, upper - weight) / float(special.stdtrit(self._df, 0.975))
