"""The block empirical likelihood statistic as a function of a chart's coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from blockel.estimation.estimate import attempts
from blockel.estimation.matrices import precision
from blockel.inference.chart import Chart
from blockel.inference.rounding import Rounding
from blockel.inference.sandwich import Linearisation
from blockel.kernels.dense import secant_update
from blockel.kernels.layout import Floats
from blockel.kernels.statistic import SPACING, Start, allocate_blocks, evaluate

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
        self._state = rounded(estimate.state)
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
        rounded, state, move = self.rounded, self._state.copy(), at - near.at
        start = Start(move, near.gamma, near.drift.copy(), self.origin.gamma)
        theta, result = self.chart.theta(at + self.offsets), np.empty(self.offsets.shape)
        fixed = rounded.rows, rounded.model, state, rounded.work, self.block, self.control
        value, converged, is_smooth = evaluate(*fixed, start, theta, smooth_below, result)
        point = Point(at, value, state[: len(near.gamma)], near.drift, near.gradient, near.hessian)
        point.converged = converged
        if is_smooth:
            point.drift, point.gradient, point.hessian = start.drift, result[-1], result[:-1]
            if near is not self.origin:
                point.secants = [*near.secants, (move, point.gradient - near.gradient)]
            # Secant updates restore the curvature of the scores, which Gauss-Newton leaves out.
            for secant in point.secants[-SECANT_PAIRS:]:
                secant_update(point.hessian, *secant, np.empty((2, len(at))))
        return point

    def weights(self, point: Point) -> Floats:
        """The blocks' probabilities at a point."""
        self.evaluate(point.at, point, -math.inf)
        return self.block.blocks[0] / self.block.blocks.shape[1]
