"""The block empirical likelihood statistic as a function of a chart's coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from blockel.estimation.estimate import attempts
from blockel.estimation.matrices import combined, precision
from blockel.inference.chart import Chart
from blockel.inference.rounding import Rounding
from blockel.inference.sandwich import Linearisation
from blockel.kernels.dense import secant_update
from blockel.kernels.layout import RHO, Floats, allocate
from blockel.kernels.statistic import allocate_blocks, derivatives, statistic

# For differencing the scores, in standard errors.
SPACING = 1e-4
# gamma takes one more step after reaching this.
GAMMA_TOLERANCE = 1e-6
SECANT_PAIRS = 3


@dataclass
class Point:
    """The statistic at some coordinates, with what is needed to move on from there."""

    at: Floats
    value: float
    gamma: Floats
    drift: Floats
    gradient: Floats
    hessian: Floats
    secants: list[tuple[Floats, Floats]] = field(default_factory=list)
    converged: bool = True


class Surface:
    """Evaluates the statistic, solving for gamma again at each theta."""

    def __init__(self, at: Linearisation, positions: Sequence[int], rounded: Rounding) -> None:
        self.chart = chart = Chart(at, positions, rounded)
        self.rounded, estimate, size = rounded, at.estimate, chart.size
        self._work, self._state = allocate(at.rows, at.model), rounded(estimate.state)
        self.block = allocate_blocks(
            at.n_blocks, estimate.basis_size, size, len(estimate.curves), rounded.explained
        )
        self.control = attempts(estimate.basis_size, False, False, GAMMA_TOLERANCE)[0]
        self.offsets = SPACING * np.eye(size + 1, size, -1)

        # To first order, gamma gives way to theta along the projection.
        basis = slice(estimate.basis_size)
        theta = chart.theta(self.offsets)
        slopes = (theta[1:] - theta[0]) / SPACING @ at.to_theta.T
        drift = -slopes @ at.information[:, basis] @ precision(at.information[basis, basis])
        zero, hessian = np.zeros(size), 2 * precision(chart.covariance)
        gamma = rounded.together(estimate.gamma)
        self.origin = Point(zero, 0.0, gamma, rounded.together(drift), zero, hessian)

    def evaluate(self, at: Floats, near: Point, smooth_below: float = math.inf) -> Point:
        """The statistic, started from `near`; with derivatives if it is under `smooth_below`."""
        size, theta, state = (
            len(near.gamma),
            self.chart.theta(at + self.offsets),
            self._state.copy(),
        )
        state[size:RHO] = theta[0]
        shared = (self.rounded.rows, self.rounded.model, state, self._work, self.block)
        move = at - near.at
        # The drift can overshoot where eta is steep in a tail; then gamma starts where it was.
        for gamma in (near.gamma + combined(move, near.drift), near.gamma, self.origin.gamma):
            state[:size] = gamma
            value, converged = statistic(*shared, self.control)
            if converged:
                break
        point = Point(at, value, state[:size], near.drift, near.gradient, near.hessian)
        point.converged = converged
        if value < smooth_below:
            result = np.empty((len(at) + 1, len(at)))
            point.drift = near.drift.copy()
            derivatives(*shared, theta[1:], SPACING, point.drift, result)
            if not np.isfinite(result).all():
                point.drift, point.converged = near.drift, False
                return point
            point.gradient = result[-1]
            if near is not self.origin:
                point.secants = [*near.secants, (move, point.gradient - near.gradient)]
            # Secant updates restore the curvature of the scores, which Gauss-Newton leaves out.
            point.hessian = result[:-1]
            for secant in point.secants[-SECANT_PAIRS:]:
                secant_update(point.hessian, *secant, np.empty((2, len(at))))
        return point

    def weights(self, point: Point) -> Floats:
        """The blocks' probabilities at a point."""
        self.evaluate(point.at, point, -math.inf)
        return self.block.blocks[0] / self.block.blocks.shape[1]
