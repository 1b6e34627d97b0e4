"""What every kind of statistic offers, and the two kinds of the paper's methods."""

import math
from abc import ABC, abstractmethod

import numpy as np

from blockel import bounds
from blockel.inference.endpoints import endpoint
from blockel.inference.outcomes import Interval
from blockel.inference.profile import profile
from blockel.inference.reference import Reference
from blockel.inference.rounding import Rounding, at_root
from blockel.inference.sandwich import Linearisation
from blockel.inference.surface import Surface
from blockel.kernels.layout import Floats

# Following a profile further than this is slow, and changes no conclusion.
OVERWHELMING = 1000.0
# In standard errors from the estimate: where a p-value may first prove negligible.
FIRST_STOP = 10.0


class Tester(ABC):
    """A statistic for the coefficients at some positions, which come in rising order."""

    def __init__(self, at: Linearisation) -> None:
        self.at = at

    @abstractmethod
    def statistic(self, positions: list[int], null: Floats, monotone: bool) -> tuple[float, bool]:
        """Its value at `null`, and whether that was found."""

    @abstractmethod
    def interval(self, position: int, critical: float, error: float) -> Interval:
        """Where it stays below `critical`. `error` is the coefficient's standard error."""

    def against_zero(self, position: int, error: float, reference: Reference) -> tuple[float, bool]:
        """As `statistic` at zero, but it may stop short once the p-value is negligible."""
        return self.statistic([position], np.zeros(1), True)

    def weights(self, positions: list[int], null: Floats) -> Floats | None:
        """Each block's probability, or NaN if none will do; None if this is no likelihood."""
        return None


class WaldTester(Tester):
    def __init__(self, at: Linearisation, covariance: Floats) -> None:
        super().__init__(at)
        self._covariance = covariance

    def statistic(self, positions: list[int], null: Floats, monotone: bool) -> tuple[float, bool]:
        covariance = self._covariance[np.ix_(positions, positions)]
        errors = np.sqrt(np.diag(covariance))
        distance = (self.at.coefficients[positions] - null) / errors
        return float(
            distance @ np.linalg.pinv(covariance / np.outer(errors, errors)) @ distance
        ), True

    def interval(self, position: int, critical: float, error: float) -> Interval:
        centre, reach = float(self.at.coefficients[position]), math.sqrt(critical) * error
        return Interval(centre - reach, centre + reach)


class ProfileTester(Tester):
    """Empirical likelihood for all the scores, minimised over the other coefficients."""

    def __init__(self, at: Linearisation) -> None:
        super().__init__(at_root(at))
        self._rounding = Rounding(self.at)
        self._surface: Surface | None = None

    def statistic(self, positions: list[int], null: Floats, monotone: bool) -> tuple[float, bool]:
        surface = self._surface_for(positions)
        enough = OVERWHELMING if monotone else math.inf
        point, highest = profile(surface, surface.chart.coordinates(null), enough)
        return highest if monotone else point.value, point.converged

    def against_zero(self, position: int, error: float, reference: Reference) -> tuple[float, bool]:
        """The statistic only rises on the way to zero, and far out it is slow to find."""
        estimate, distance = self.at.coefficients[position], FIRST_STOP * error
        while 0 < distance < abs(estimate):
            nearer = np.array([estimate - math.copysign(distance, estimate)])
            value, converged = self.statistic([position], nearer, True)
            if converged and reference.p_value(value) < bounds.NEGLIGIBLE_P:
                return value, True
            distance *= 2
        return super().against_zero(position, error, reference)

    def interval(self, position: int, critical: float, error: float) -> Interval:
        surface = self._surface_for([position])
        furthest = math.inf if position < self.at.sample.p else 1.0
        ends, is_open, converged = [], [], True
        for side in (-1, 1):
            coordinate, found = endpoint(surface, side, critical)
            is_open.append(math.isinf(coordinate))
            ends.append(side * furthest if is_open[-1] else surface.chart.value(coordinate))
            converged &= found
        return Interval(ends[0], ends[1], is_open[0], is_open[1], converged)

    def weights(self, positions: list[int], null: Floats) -> Floats:
        surface = self._surface_for(positions)
        point, _ = profile(surface, surface.chart.coordinates(null))
        weights = surface.weights(point)
        return weights if math.isfinite(point.value) else np.full_like(weights, np.nan)

    def _surface_for(self, positions: list[int]) -> Surface:
        """Only the latest is kept: it is as large as the scores."""
        if self._surface is None or self._surface.chart.positions != positions:
            self._surface = None
            self._surface = Surface(self.at, positions, self._rounding)
        return self._surface
