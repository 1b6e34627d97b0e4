"""The interval and test of one weight, by Rubin's rules for the copies' own tests.

A weight's interval is lopsided, the more so the more its columns' units differ. No one standard
error describes it, but the signed root of its test is a normal deviate in any units.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from blockel.features.imputation.rubin import Pooled
from blockel.inference.outcomes import Interval, Test
from blockel.panel import Floats

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

LEVEL = 0.95


class Root(NamedTuple):
    """One copy's signed root, as a rising broken line in the weight's arcsine.

    It is exact at the estimate, at zero and at the ends of the copy's interval.
    """

    angles: Floats
    values: Floats
    converged: bool

    @classmethod
    def of(cls, fit: "PanelFit", position: int, sign: float, df: float) -> "Root":
        """Of the weight times `sign`."""
        ends, zero = fit.interval(position, LEVEL), fit.test_zero(position)
        angle, points = _angle(fit.coefficients[position]), []
        for side, end in ((-1, ends.lower), (1, ends.upper)):
            is_found = abs(end) < 1  # An end that is open, or NaN, rejects nothing.
            known = {abs(_angle(end) - angle): 1 - LEVEL} if is_found else {}
            if side * angle < 0 and zero.converged:
                known[abs(angle)] = max(zero.p_value, 1e-100)
            distances, p_values = np.transpose(sorted((known | {0.0: 1.0}).items()))
            roots = np.maximum.accumulate(-special.stdtrit(df, p_values / 2))
            slope = is_found * roots[-1] / max(distances[-1], 1e-100)
            line = [*zip(distances, roots, strict=True), (math.pi, max(roots[-1], math.pi * slope))]
            points += [(angle + side * distance, side * root) for distance, root in line]
        angles, values = np.transpose(sorted((sign * a, sign * b) for a, b in points))
        return cls(angles, values, ends.converged and zero.converged)

    def at(self, angle: float) -> float:
        return float(np.interp(angle, self.angles, self.values))

    def reaching(self, value: float) -> float:
        """The weight at which it has this value, or else -1 or 1."""
        angle = np.interp(value, self.values, self.angles)
        return math.sin(np.clip(angle, -math.pi / 2, math.pi / 2))


class PooledWeight:
    """A value is rejected if most of the roots there pass what their spread allows."""

    def __init__(self, roots: Sequence[Root], estimate: float, df: float, worth: float) -> None:
        self._roots, self._estimate = roots, estimate
        self._converged = all(root.converged for root in roots)
        values = np.array([root.at(_angle(estimate)) for root in roots])
        _, self._error, self._df, _ = Pooled.of(values, np.ones(len(roots)), df, worth)

    def test(self, weight: float) -> Test:
        low, high = _middle([root.at(_angle(weight)) for root in self._roots])
        ratio = max(low if weight > self._estimate else -high, 0.0) / float(self._error)
        return Test(ratio**2, 1, float(2 * special.stdtr(self._df, -ratio)), self._converged)

    def interval(self, level: float) -> Interval:
        reach = float(self._error * special.stdtrit(self._df, (1 + level) / 2))
        lower = min(_middle([root.reaching(-reach) for root in self._roots])[0], self._estimate)
        upper = max(_middle([root.reaching(reach) for root in self._roots])[1], self._estimate)
        return Interval(lower, upper, lower == -1, upper == 1, self._converged)


def _middle(values: list[float]) -> tuple[float, float]:
    """The lower and the upper median."""
    ordered = sorted(values)
    return ordered[(len(values) - 1) // 2], ordered[len(values) // 2]


def _angle(weight: float) -> float:
    return math.asin(min(max(weight, -1.0), 1.0))
