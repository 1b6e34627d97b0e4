"""Coordinates for theta in which chosen coefficients can be held fixed.

A component of alpha on the user's scale is a curved function of the standardised direction. The
chart makes it an angle of its own, and lets the other components move on a smaller sphere.
"""

import math
from collections.abc import Sequence

import numpy as np

from blockel.estimation.matrices import precision
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.kernels.sphere import unfold

# One unit of an angle is its standard error, but no more than this many radians.
LARGEST_ANGLE_UNIT = 0.3
# The angle at which a component of alpha is 1, to within rounding.
POLE = math.pi / 2 - 1e-7


class Chart:
    """Coordinates that are zero at the estimate and measured in standard errors.

    The first ones determine the coefficients at `positions`; the rest are nuisances.
    """

    def __init__(self, at: Linearisation, positions: Sequence[int]) -> None:
        sample, theta = at.sample, at.estimate.theta
        self.p = p = sample.p
        self.positions = list(positions)
        self.linear_scale = sample.linear_scale
        self.held = np.array([k - p for k in positions if k >= p], int)
        rest = np.array([k for k in range(sample.q) if k + p not in positions], int)

        centre, scale = theta[p:][rest], sample.index_scale
        length = math.sqrt(centre @ centre)
        user_length = math.hypot(*(centre / scale[rest])) / length
        self.stretch = 1 / (scale[self.held] * user_length)
        self.frame = np.zeros((len(rest) + 1, sample.q))
        self.frame[0, rest], self.frame[1, rest] = 1 / (scale[rest] * user_length), centre / length
        self.frame[2:, rest] = np.linalg.svd(centre[None])[2][1:]

        # Natural order: beta, the angles of the held components, the sphere of the rest.
        angles = np.arctan(theta[p:][self.held] / length)
        self.origin = np.concatenate((theta[:p], angles, np.zeros(len(rest) - 1)))
        self.size = len(self.origin)
        angle_of = {p + k: p + j for j, k in enumerate(self.held)}
        first = [angle_of.get(k, k) for k in positions]
        self.order = np.array(first + [k for k in range(self.size) if k not in first])
        self._measure(at)

    def _measure(self, at: Linearisation) -> None:
        """Set the units, and the covariance of the coordinates."""
        moved = self._from_natural(self.origin + 1e-7 * np.eye(self.size + 1, self.size, -1))
        slopes = (moved[1:] - moved[0])[self.order] / 1e-7
        influence = at.influence @ (at.to_theta @ slopes.T @ precision(slopes @ slopes.T))
        covariance = influence.T @ influence
        errors = np.sqrt(np.diag(covariance))
        self.unit = np.where(self.order < self.p, errors, np.minimum(errors, LARGEST_ANGLE_UNIT))
        self.covariance = covariance / np.outer(self.unit, self.unit)
        self.to_natural = self.unit[:, None] * np.eye(self.size)[self.order]

    def theta(self, points: Floats) -> Floats:
        """Standardised beta and alpha, for each row of coordinates."""
        return self._from_natural(self.origin + points @ self.to_natural)

    def _from_natural(self, natural: Floats) -> Floats:
        theta = np.empty((len(natural), self.size + 1))
        unfold(natural, self.held, self.frame, theta)
        return theta

    def coordinates(self, values: Floats) -> Floats:
        """The leading coordinates at which the coefficients take `values`."""
        leading = self.order[: len(values)]
        is_angle, natural = leading >= self.p, np.empty(len(values))
        natural[~is_angle] = values[~is_angle] * self.linear_scale[leading[~is_angle]]
        alpha = values[is_angle]
        rest = math.sqrt(max(1 - float(alpha @ alpha), 1e-28))
        natural[is_angle] = np.clip(np.arctan(alpha / rest / self.stretch), -POLE, POLE)
        return (natural - self.origin[leading]) / self.unit[: len(values)]

    def value(self, coordinate: float) -> float:
        """The inverse of `coordinates`, for a chart with one position."""
        natural = float(self.origin[self.order[0]] + coordinate * self.unit[0])
        if len(self.held):
            return math.sin(math.atan(self.stretch[0] * math.tan(natural)))
        return natural / float(self.linear_scale[self.order[0]])

    def pole(self, side: int) -> float:
        """How far the first coordinate can go towards `side`; infinite for beta."""
        if not len(self.held):
            return math.inf
        return float(POLE - side * self.origin[self.order[0]]) / float(self.unit[0])
