"""Coordinates for theta in which chosen coefficients can be held fixed.

A component of alpha on the user's scale is a curved function of the standardised direction. The
chart makes it an angle of its own, and lets the other components move on a smaller sphere.
"""

import math
from collections.abc import Sequence

import numpy as np

from blockel.estimation.matrices import block_diagonal, precision
from blockel.inference.rounding import Rounding
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.kernels.sphere import unfold

# One unit of an angle is its standard error, but no more than this many radians.
LARGEST_ANGLE_UNIT = 0.3
# The angle at which a component of alpha is 1, to within rounding.
POLE = math.pi / 2 - 1e-7


def _completed(unit: Floats) -> Floats:
    """Orthonormal rows that start with `unit`, from a Householder reflection."""
    mirror = unit.copy()
    mirror[0] += math.copysign(1, unit[0])
    rows = np.eye(len(unit)) - mirror[:, None] * (mirror / abs(mirror[0]))
    rows[0] = unit
    return rows


class _Sphere:
    """One curve's direction: an angle for each `held` component, then a place for the rest."""

    def __init__(self, alpha: Floats, scale: Floats, held: list[int], rounded: Rounding) -> None:
        self.held = np.array(held, int)
        rest = np.array([k for k in range(len(alpha)) if k not in held], int)
        centre = alpha[rest]
        length = math.sqrt(centre @ centre)
        user_length = math.hypot(*(centre / scale[rest])) / length
        self.stretch = 1 / (scale[self.held] * user_length)
        self.frame = np.zeros((len(rest) + 1, len(alpha)))
        self.frame[0, rest] = rounded(1 / (scale[rest] * user_length), 0.0)
        self.frame[1:, rest] = rounded(_completed(centre / length))
        self.origin = np.append(np.arctan(alpha[self.held] / length), np.zeros(len(rest) - 1))

    def unfolded(self, natural: Floats) -> Floats:
        """alpha for each row. Columns before the sphere's own are passed on."""
        theta = np.empty((len(natural), natural.shape[1] + 1))
        unfold(np.ascontiguousarray(natural), self.held, self.frame, theta)
        return theta

    def slopes(self) -> Floats:
        """The derivative of alpha at the estimate, one row for each coordinate."""
        count, (weights, centre), tangents = len(self.held), self.frame[:2], self.frame[2:]
        heights, alpha = np.tan(self.origin[:count]), centre.copy()
        alpha[self.held] = heights
        moves = np.concatenate((np.zeros((count, len(alpha))), tangents))
        moves[np.arange(count), self.held] = 1 + heights**2
        moves[count:, self.held] = np.outer(tangents @ (weights**2 * centre), heights)
        square = alpha @ alpha
        return (moves - np.outer(moves @ alpha / square, alpha)) / math.sqrt(square)

    def angles(self, weights: Floats) -> Floats:
        rest = math.sqrt(max(1 - float(weights @ weights), 1e-28))
        return np.clip(np.arctan(weights / rest / self.stretch), -POLE, POLE)


class Chart:
    """Coordinates that are zero at the estimate and measured in standard errors.

    The first ones determine the coefficients at `positions`, which rise; the rest are nuisances.
    """

    def __init__(self, at: Linearisation, positions: Sequence[int], rounded: Rounding) -> None:
        sample, theta = at.sample, at.estimate.theta
        self.p = p = sample.p
        self.positions = list(positions)
        self.linear_scale = sample.linear_scale
        # Natural order: beta, then each curve's sphere.
        self.spheres, self.parts, first = [], [], [k for k in positions if k < p]
        weights = sample.weights_among(positions)
        for number, own in enumerate(sample.columns):
            held = weights.get(number, [])
            self.spheres.append(_Sphere(theta[p:][own], sample.index_scale[own], held, rounded))
            start = p + own.start - number
            self.parts.append(slice(start if number else 0, p + own.stop - number - 1))
            first += range(start, start + len(held))
        self.origin = np.concatenate(
            (rounded.together(theta[:p]), *(rounded(sphere.origin) for sphere in self.spheres))
        )
        self.size = len(self.origin)
        self.order = np.array(first + [k for k in range(self.size) if k not in first])
        self._measure(at, rounded)

    def _measure(self, at: Linearisation, rounded: Rounding) -> None:
        """Set the units, and the covariance of the coordinates."""
        blocks = [np.eye(self.p), *(sphere.slopes() for sphere in self.spheres)]
        slopes = block_diagonal(blocks)[self.order]
        influence = at.influence_on(at.to_theta @ slopes.T @ precision(slopes @ slopes.T))
        covariance = influence.T @ influence
        errors = np.sqrt(np.diag(covariance))
        unit = np.where(self.order < self.p, errors, np.minimum(errors, LARGEST_ANGLE_UNIT))
        self.unit, self.covariance = rounded(unit, 0.0), rounded(covariance / np.outer(unit, unit))
        self.to_natural = self.unit[:, None] * np.eye(self.size)[self.order]

    def theta(self, points: Floats) -> Floats:
        """Standardised beta and alpha, for each row of coordinates."""
        natural = self.origin + points @ self.to_natural
        if len(self.spheres) == 1:
            return self.spheres[0].unfolded(natural)
        pairs = zip(self.spheres, self.parts, strict=True)
        parts = [sphere.unfolded(natural[:, part]) for sphere, part in pairs]
        return np.concatenate(parts, axis=1) if parts else natural

    def coordinates(self, values: Floats) -> Floats:
        """The leading coordinates at which the coefficients take `values`."""
        leading = self.order[: len(values)]
        done = int((leading < self.p).sum())
        natural = [values[:done] * self.linear_scale[leading[:done]]]
        for sphere in self.spheres:
            natural.append(sphere.angles(values[done : done + len(sphere.held)]))
            done += len(sphere.held)
        return (np.concatenate(natural) - self.origin[leading]) / self.unit[: len(values)]

    def value(self, coordinate: float) -> float:
        """The inverse of `coordinates`, for a chart with one position."""
        natural = float(self.origin[self.order[0]] + coordinate * self.unit[0])
        for sphere in self.spheres:
            if len(sphere.held):
                return math.sin(math.atan(sphere.stretch[0] * math.tan(natural)))
        return natural / float(self.linear_scale[self.order[0]])

    def pole(self, side: int) -> float:
        """How far the first coordinate can go towards `side`; infinite for beta."""
        if self.order[0] < self.p:
            return math.inf
        return float(POLE - side * self.origin[self.order[0]]) / float(self.unit[0])
