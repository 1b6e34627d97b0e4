"""The profile statistic: the minimum over the nuisance coordinates, followed from the estimate.

The statistic is zero at every root of the estimating equation, and a single-index model has
others, such as the worst direction. So minima are local, reached along a path from the estimate.
"""

import math

import numpy as np

from blockel.estimation.matrices import combined, inner, precision
from blockel.inference.surface import Point, Surface
from blockel.kernels.dense import solve_positive
from blockel.kernels.layout import Floats

# The statistic is minimised to within this.
GAIN_TOLERANCE = 1e-5
# The longest move of the nuisances in one step, and the first stride of a path, in standard errors.
LONGEST_STEP = 2.0
STRIDE = 2.5
MOST_STRIDES = 8


def nuisance_solve(point: Point, held: int, right: Floats) -> Floats:
    """Solve for each row of `right` with the nuisances' block of the Hessian; zero if singular."""
    solution = np.array(right, ndmin=2)
    solved = solve_positive(point.hessian[held:, held:].copy(), solution, False)
    return solution.reshape(np.shape(right)) if solved else np.zeros_like(right)


def shorten(step: Floats, longest: float) -> Floats:
    length = math.sqrt(inner(step, step))
    return step if length <= longest else step * (longest / length)


def minimise(surface: Surface, point: Point, held: int) -> Point:
    """Quasi-Newton descent with the first `held` coordinates fixed."""
    step, reach = np.zeros(len(point.at)), LONGEST_STEP
    for _ in range(60):
        if held == len(step) or not math.isfinite(point.value):
            return point
        newton = -nuisance_solve(point, held, point.gradient[held:])
        if -inner(newton, point.gradient[held:]) < 2 * GAIN_TOLERANCE * max(1.0, point.value):
            return point
        step[held:] = shorten(newton, reach)
        trial = surface.evaluate(point.at + step, point, point.value)
        if trial.value < point.value and trial.converged:
            point, reach = trial, min(2 * reach, LONGEST_STEP)
            continue
        reach = 0.3 * math.sqrt(inner(step, step))
        # The surface has creases where another row becomes the end of the index's range.
        if -inner(step, point.gradient) < 100 * GAIN_TOLERANCE:
            return point
    point.converged = False
    return point


def advance(surface: Surface, start: Point, target: Floats, halvings: int = 3) -> Point:
    """The profile at `target`, the leading coordinates, continued from the profile at `start`."""
    held = len(target)
    move = target - start.at[:held]
    follow = -nuisance_solve(start, held, combined(move, start.hessian[held:, :held].T))
    follow = shorten(follow, LONGEST_STEP + 2 * math.sqrt(inner(move, move)))
    smooth_below = math.inf if len(follow) else -math.inf
    point = surface.evaluate(np.append(target, start.at[held:] + follow), start, smooth_below)
    if (math.isfinite(point.value) and point.converged) or not halvings:
        return minimise(surface, point, held)
    # Outside the convex hull there is no slope to follow, so approach from inside.
    middle = advance(surface, start, target - move / 2, halvings - 1)
    return advance(surface, middle, target, halvings - 1) if math.isfinite(middle.value) else point


def profile(surface: Surface, target: Floats, enough: float = math.inf) -> tuple[Point, float]:
    """The profile at `target`, and the highest value met on the way there.

    The path stops early at a value of `enough`.
    """
    held = len(target)
    wald = target @ precision(surface.chart.covariance[:held, :held]) @ target
    distance = math.sqrt(max(wald, target @ target / held))
    strides = min(math.ceil(math.log(max(distance / STRIDE, 1.0), 1.6)), MOST_STRIDES)
    point, highest = surface.origin, 0.0
    for remaining in range(strides, -1, -1):
        share = (STRIDE / distance) ** (remaining / strides) if remaining else 1.0
        point = advance(surface, point, surface.rounded.inwards(share * target))
        highest = max(highest, point.value)
        if highest >= enough:
            break
    return point, highest
