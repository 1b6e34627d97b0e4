"""Where the profile statistic reaches a critical value."""

import math

import numpy as np

from blockel.estimation.matrices import inner
from blockel.inference.profile import LONGEST_STEP, advance, nuisance_solve, shorten
from blockel.inference.surface import Point, Surface

# An end is found to within this many standard errors.
TOLERANCE = 1e-3
# An interval for beta that has not ended after this many standard errors is reported as open.
FURTHEST = 100.0


def endpoint(surface: Surface, side: int, critical: float) -> tuple[float, bool]:
    """The first coordinate at the end on `side` (infinite if open), and whether it converged."""
    found = _newton(surface, side, critical)
    return (found, True) if found is not None else _bracket(surface, side, critical)


def _newton(surface: Surface, side: int, critical: float) -> float | None:
    """Solve for the end and the nuisances as one system. None where that is not safe."""
    covariance = surface.chart.covariance
    step = covariance[0] * (side * math.sqrt(critical / covariance[0, 0]))
    point, limit = surface.origin, surface.chart.pole(side)
    for _ in range(10):
        at = point.at + step
        if not 0 < side * at[0] < limit:
            return None
        point = surface.evaluate(at, point)
        if not (point.converged and math.isfinite(point.value)):
            return None
        sides = np.array((point.gradient[1:], point.hessian[0, 1:]))
        descent, follow = -nuisance_solve(point, 1, sides)
        gain = -inner(descent, point.gradient[1:]) / 2
        value, slope = point.value - gain, point.gradient[0] + inner(descent, point.hessian[1:, 0])
        if not (value > 0 and side * slope > 0):
            return None
        # The root of the statistic is nearly linear in the coordinate.
        move = 2 * (math.sqrt(critical * value) - value) / slope
        if abs(move) < 10 * TOLERANCE and gain < TOLERANCE * abs(slope):
            return float(at[0] + move)
        step = shorten(np.concatenate(([move], descent + follow * move)), LONGEST_STEP / 2)
    return None


def _bracket(surface: Surface, side: int, critical: float) -> tuple[float, bool]:
    """Walk outwards on the exact profile until it crosses, then close in on the crossing."""
    limit = min(surface.chart.pole(side), FURTHEST)
    inside = surface.origin
    while True:
        reached = abs(inside.at[0])
        if reached >= limit:
            return side * math.inf, True
        target = min(reached + max(1.0, 0.3 * reached), limit)
        outside = advance(surface, inside, np.array([side * target]))
        if outside.value >= critical:
            return _close_in(surface, inside, outside, critical)
        inside = outside


def _close_in(
    surface: Surface, inside: Point, outside: Point, critical: float
) -> tuple[float, bool]:
    """The Illinois method on the root of the statistic; each solve starts from the inside."""
    goal = math.sqrt(critical)
    below, above = goal - math.sqrt(inside.value), math.sqrt(outside.value) - goal
    last_inside = None
    for _ in range(40):
        width = outside.at[0] - inside.at[0]
        share = below / (below + above) if math.isfinite(above) else 0.5
        middle = float(inside.at[0] + width * min(max(share, 0.02), 0.98))
        if abs(width) < 2 * TOLERANCE:
            return middle, inside.converged
        point = advance(surface, inside, np.array([middle]))
        excess = math.sqrt(point.value) - goal
        if abs(excess) < TOLERANCE / 2:
            return middle, point.converged
        if excess < 0:
            inside, below, above = point, -excess, above / 2 if last_inside else above
        else:
            outside, above, below = point, excess, below / 2 if last_inside is False else below
        last_inside = excess < 0
    return middle, False
