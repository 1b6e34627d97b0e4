"""The scale on which a column is drawn as normal: its own, or a logarithm."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from blockel.panel import Floats

# Origins for the logarithm of a skewed column, in standard deviations under its least value.
_SHIFTS = (0.01, 0.05, 0.2, 0.6)
# Such an origin is a further parameter, so it must straighten the normal plot this much better.
_PRICE = 3.0
# A noisy column counts as skewed beyond this skewness, if that is so many errors from none.
_SKEWED, _ERRORS = 0.6, 4.0


class Scale(NamedTuple):
    """The logarithm of the distance from `origin`, or with None the value itself."""

    origin: float | None = None

    def to(self, values: Floats) -> Floats:
        if self.origin is None:
            return values
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values - self.origin, 0))

    def back(self, values: Floats) -> Floats:
        return values if self.origin is None else self.origin + np.exp(np.minimum(values, 700))

    @classmethod
    def of(cls, seen: Floats, under: int = 0, over: int = 0, lowest: float = math.inf) -> "Scale":
        """Whichever has the straighter normal plot, with so many values beyond each end.

        `lowest` is the least limit. Values under one cannot show where another origin would lie.
        """
        seen = np.sort(seen)
        scores = special.ndtri((under + 1 + np.arange(len(seen))) / (under + len(seen) + over + 1))
        prices = {cls(): 1.0}
        if min(seen[0], lowest) > 0:
            prices[cls(0.0)] = 1.0
        if not under:
            prices |= {cls(seen[0] - shift * seen.std()): _PRICE for shift in _SHIFTS}
        return min(prices, key=lambda s: prices[s] * (1 - np.corrcoef(scores, s.to(seen))[0, 1]))

    @classmethod
    def of_noisy(cls, seen: Floats, noise: float) -> "Scale":
        """From the third moment, which a normal error leaves alone."""
        third, sd = np.mean((seen - seen.mean()) ** 3), math.sqrt(seen.var() - noise)
        skewness = third / sd**3
        if skewness < _SKEWED or third / seen.std() ** 3 < _ERRORS * math.sqrt(6 / len(seen)):
            return cls()
        # A log-normal's skewness is 3 c + c^3, where c is its coefficient of variation.
        origin = seen.mean() - sd / (2 * math.sinh(math.asinh(skewness / 2) / 3))
        return cls(0.0 if abs(origin) < seen.mean() else origin)
