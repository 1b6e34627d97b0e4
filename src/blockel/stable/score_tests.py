"""Tests and intervals from empirical likelihood for the scores of a fit under the hypothesis.

No path is followed, so a test depends on its hypothesis alone and not on how the model is written.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from blockel.estimation.coordinates import slices
from blockel.estimation.passes import cores_for_passes
from blockel.inference.outcomes import Interval
from blockel.inference.reference import Reference
from blockel.inference.sandwich import Linearisation
from blockel.inference.testers import Tester
from blockel.kernels.layout import Floats
from blockel.kernels.likelihood import log_ratio
from blockel.stable.losses import losses
from blockel.stable.planes import Cones
from blockel.stable.restricted import fit_restricted
from blockel.stable.small_samples import slope_reference

# An end is found to within this much of the statistic's root, or about as many standard errors.
TOLERANCE = 5e-4
# The root's slope changes within an interval by less than this over the root of the number of
# subjects that carry the coefficient. A secant's is never trusted to within less than the second.
BENDING, LEAST_DOUBT = 20.0, 0.1
# An interval for beta that has not ended after this many standard errors is reported as open.
FURTHEST = 100.0
# A linear coefficient's zero is looked at if it is within this many half-widths of the estimate.
NEAR_ZERO = 3.0


class Ratio(NamedTuple):
    """-2 log R, and the subjects' probabilities."""

    value: float
    weights: Floats
    converged: bool = True


def likelihood_ratio(scores: Floats) -> Ratio:
    """For a zero mean of the columns of `scores`."""
    size, n = scores.shape
    blocks = np.empty((4, n))
    value = log_ratio(scores, np.empty(size), blocks, np.zeros((size + 1, size)))
    return Ratio(value, blocks[0] / n)


class ScoreTester(Tester):
    def __init__(self, at: Linearisation, reference: Callable[[list[int]], Reference]) -> None:
        super().__init__(at)
        self._reference = reference
        self._latest: tuple[list[int], dict[int, Cones]] | None = None
        self._at_zero: dict[int, Ratio] = {}

    def statistic(self, positions: list[int], null: Floats, monotone: bool) -> tuple[float, bool]:
        ratio = self._ratio(positions, null)
        return ratio.value, ratio.converged

    def weights(self, positions: list[int], null: Floats) -> Floats:
        ratio = self._ratio(positions, null)
        return ratio.weights if math.isfinite(ratio.value) else ratio.weights * np.nan

    def interval(self, position: int, critical: float, error: float) -> Interval:
        """Zero is tested first, so that it lies inside exactly when its test accepts it."""
        at, p = self.at, self.at.sample.p
        is_weight, centre = position >= p, float(at.coefficients[position])
        lowest, highest = centre - FURTHEST * error, centre + FURTHEST * error
        if is_weight:  # The search is on the angle whose sine is the weight.
            ((number, held),) = at.sample.weights_among([position]).items()
            weights = at.coefficients[p:][at.sample.columns[number]]
            rest = float(np.linalg.norm(np.delete(weights, held)))
            centre, error = math.atan2(centre, rest), error / max(rest, 1e-300)
            lowest, highest = -math.pi / 2, math.pi / 2
        reach = min(error * math.sqrt(critical), 0.5 if is_weight else math.inf)
        doubt = min(
            max(BENDING / math.sqrt(at.leverage.effective_blocks[position]), LEAST_DOUBT), 1.0
        )

        def excess(point: float) -> tuple[float, bool]:
            value, rest = (math.sin(point), math.cos(point)) if is_weight else (point, None)
            ratio = self._ratio([position], np.array([value]), rest)
            return math.sqrt(ratio.value) - math.sqrt(critical), ratio.converged

        def end(limit: float) -> tuple[float, bool]:
            inside = (centre, -math.sqrt(critical))
            if centre * (limit - centre) < 0 and (is_weight or abs(centre) < NEAR_ZERO * reach):
                at_zero, _ = excess(0.0)
                inside, limit = ((0.0, at_zero), limit) if at_zero <= 0 else (inside, 0.0)
            return crossing(excess, inside, limit, reach, math.sqrt(critical), doubt)

        ends, found = zip(end(lowest), end(highest), strict=True)
        converged = all(found)
        lower_open, upper_open = ends[0] == lowest, ends[1] == highest
        if is_weight:  # One end at the edge of the sphere is no lack of information.
            is_open = lower_open and upper_open
            return Interval(math.sin(ends[0]), math.sin(ends[1]), is_open, is_open, converged)
        lower, upper = -math.inf if lower_open else ends[0], math.inf if upper_open else ends[1]
        return Interval(lower, upper, lower_open, upper_open, converged)

    def _ratio(self, positions: list[int], null: Floats, rest: float | None = None) -> Ratio:
        with cores_for_passes(self.at.rows):
            if len(null) > 1 or null[0] != 0:
                return self._evaluate(positions, null, rest)
            if positions[0] not in self._at_zero:
                ratio = self._evaluate(positions, null, rest)
                self._at_zero[positions[0]] = self._for_zero(positions[0], ratio)
        return self._at_zero[positions[0]]

    def _for_zero(self, position: int, ratio: Ratio) -> Ratio:
        """A weight that dominates its index varies only as the others do, so its reference tells of
        their outliers. Whether it is zero is a question about its slope."""
        if position < self.at.sample.p or ratio.value == math.inf:
            return ratio
        if (own := self._reference([position])).scale < 2:  # No outlier has much leverage.
            return ratio
        p_value = slope_reference(self.at, position).p_value(ratio.value)
        return ratio._replace(value=own.statistic_at(p_value))

    def _evaluate(self, positions: list[int], null: Floats, rest: float | None) -> Ratio:
        at, p = self.at, self.at.sample.p
        held, weights = [k for k in positions if k < p], at.sample.weights_among(positions)
        if self._latest is None or self._latest[0] != positions:
            self._latest = positions, {k: Cones(at, k, own) for k, own in weights.items()}
        beta, *parts = (null[own] for own in slices([len(held), *map(len, weights.values())]))
        cones = self._latest[1]
        planes = {k: cones[k].planes(values, rest) for k, values in zip(cones, parts, strict=True)}
        across = {number: each.normals for number, each in planes.items()}
        fit = fit_restricted(at, held, beta * at.sample.linear_scale[held], across)

        n = at.n_blocks
        ratio = (
            Ratio(0.0, np.full(n, 1 / n)) if fit.scores is None else likelihood_ratio(fit.scores)
        )
        # The scores also vanish at a fit that is far worse, such as a flat curve in place of a
        # parabola. Elsewhere the test of its losses gives a quarter of their statistic.
        if fit.wald > max(2 * ratio.value, 4.0):
            lost = losses(at, fit.predictor, fit.roughness)
            if lost.sum() > 0:
                ratio = max(ratio, likelihood_ratio(lost[None]), key=lambda each: each.value)
        value = _on_fewer_df(ratio.value, len(null), sum(each.extra_df for each in planes.values()))
        return Ratio(value, ratio.weights, fit.converged and fit.scores is not None)


def _on_fewer_df(value: float, df: int, extra_df: float) -> float:
    """The chi-square on `df` degrees of freedom with the p-value of `value` on `extra_df` more."""
    p_value = special.chdtrc(df + extra_df, value) if extra_df else 0.0
    return float(special.chdtri(df, p_value)) if p_value > 1e-300 else value


def crossing(
    excess: Callable[[float], tuple[float, bool]],
    start: tuple[float, float],
    limit: float,
    reach: float,
    depth: float,
    doubt: float,
) -> tuple[float, bool]:
    """The first zero of `excess` from `start`, a point and its excess, or else `limit`.

    The excess is expected to rise by `depth` over the distance `reach`. Secant steps go outwards
    until they pass the zero, and the Illinois method then closes in. The last step is not tried
    if the change in the secants' slope, or at first the relative `doubt` in it, leaves no need.
    """
    (inside, below), outside, above = start, limit, None
    side, last_inside = math.copysign(1.0, limit - inside), None
    step = reach * max(-below / depth, 0.05)
    (last, before), slope = start, 0.0
    for _ in range(60):
        if above is None:
            point = inside + side * step if step < abs(limit - inside) else limit
        else:
            share = below / (below - above) if math.isfinite(above) else 0.5
            point = inside + (outside - inside) * min(max(share, 0.001), 0.999)
        value, converged = excess(point)
        if abs(value) < TOLERANCE and point != limit:
            return point, converged
        earlier, slope = slope, (value - before) / (point - last) if point != last else 0.0
        doubt = max(abs(slope / earlier - 1), LEAST_DOUBT) if earlier else doubt
        if side * slope > 0 and abs(value) * doubt < TOLERANCE:
            zero = point - value / slope
            if side * inside < side * zero < side * outside:
                return zero, converged
        last, before, doubt = point, value, 1.0
        if value <= 0:
            if point == limit:
                return limit, True
            if above is None:
                step *= min(-value / (value - below), 4.0) if value > below else 4.0
            elif last_inside:
                above /= 2
            inside, below = point, value
        else:
            below /= 2 if last_inside is False else 1
            outside, above = point, value
        last_inside = value <= 0
        # The statistic jumps where the fit under the hypothesis moves to another solution.
        if above is not None and abs(outside - inside) < TOLERANCE * abs(outside - start[0]):
            return (inside + outside) / 2, converged
    return point, False
