"""Unless a bend is clear, every interval also holds that of the line with `Doubts` added.

A bend that is just too weak to be found would otherwise be missed with confidence, and one that
the search made up would be believed. This wider model has no search and no penalty, so neither
can mislead it.
"""

import math
from dataclasses import replace

import numpy as np

from blockel.estimation.matrices import block_diagonal, precision
from blockel.inference.delta import Answers, Estimand
from blockel.inference.outcomes import Interval
from blockel.inference.predictor import Points, Predictor
from blockel.inference.reference import Reference
from blockel.inference.safeguard import Safeguard
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.stable.extension import Extension
from blockel.stable.ladder import CLEAR, Doubts, gain_over, searched, straightened
from blockel.stable.slope_weights import SlopeWeight
from blockel.stable.small_samples import SmallSample


def safeguard(at: Linearisation) -> Safeguard:
    sample, fit = at.sample, at.estimate
    line, doubted = fit, list[int]()
    with np.errstate(all="ignore"):
        for number in searched(sample, fit) if fit.converged else ():
            curve = fit.curves[number]
            if curve.basis and curve.verdict != "clear":
                straight = straightened(sample, line, number)
                # A fit from an earlier release has no verdict.
                if curve.verdict or gain_over(sample, line, straight, number) <= CLEAR:
                    line, doubted = straight, [*doubted, number]
        return Wider(at, Linearisation(sample, line), doubted) if doubted else Safeguard(at)


class Wider(Safeguard):
    """Its gradients are in the coordinates of the line, with those of the bends after beta."""

    def __init__(self, at: Linearisation, line: Linearisation, doubted: list[int]) -> None:
        super().__init__(at)
        sample, self._line, self._predictor = at.sample, line, Predictor(line)
        self._doubts = {number: Doubts(sample, line.estimate, number) for number in doubted}
        groups = [sample.groups(number) for number in range(len(sample.columns))]
        self._wide = wide = Extension(sample, line.estimate, self._bends(sample.rows.index, groups))
        self._step, working = wide.take_step()
        # Half of the leverage is enough for no bias, and the many bends have much of it.
        influence = (wide.influence + wide.deletion_influence) / 2
        covariance = influence.T @ influence
        self._uncertainty = replace(SmallSample.of(wide, working), covariance=covariance)

        self._theta = self._slopes()
        self._weights: dict[int, SlopeWeight] = {}
        for own in map(sample.positions, doubted):
            slopes, gradient = (part[own] for part in self._theta)
            covariance, df = self._covariance_of(gradient)
            self._weights |= {
                k: SlopeWeight(slopes, covariance, j, df[j]) for j, k in enumerate(own)
            }

    def _slopes(self) -> Estimand:
        """beta, and then each curve's average slopes, on the scale of its reported weights."""
        at, line, p = self.at, self._line, self.at.sample.p
        gradient = line.to_theta.T.copy()
        for number in self._doubts:  # A steeper line has proportionally larger slopes.
            block = line.layout.curves[number]
            rises = np.diff(line.estimate.gamma[block].reshape(-1, 2))
            growth = (rises * [-1, 1]).ravel() / (rises**2).sum()
            gradient[at.sample.positions(number), block] = np.outer(
                line.estimate.direction(number), growth
            )
        gradient = self._inserted(gradient, gradient[:, :0])
        value = line.estimate.theta + gradient @ self._step
        to_user = block_diagonal([np.diag(1 / at.sample.linear_scale), at.to_weights])
        for own in at.sample.columns:
            to_user[p:][own] *= np.copysign(1, value[p:][own] @ at.estimate.theta[p:][own])
        return Estimand(value @ to_user, to_user.T @ gradient)

    def _covariance_of(self, gradient: Floats) -> tuple[Floats, Floats]:
        """With the degrees of freedom of each row."""
        errors, df = self._uncertainty.errors(gradient)
        return _rescaled(gradient @ self._uncertainty.covariance @ gradient.T, errors), df

    def _bends(self, columns: Floats, groups: list[np.ndarray]) -> Floats:
        own = self.at.sample.columns
        return np.concatenate(
            [each.at(columns[own[k]], groups[k]) for k, each in self._doubts.items()]
        )

    def _inserted(self, gradient: Floats, bends: Floats) -> Floats:
        added, found = self._wide.added, np.zeros((len(gradient), self._wide.size))
        found[:, : added.start], found[:, added.stop :] = np.split(gradient, [added.start], axis=1)
        found[:, added.start : added.start + bends.shape[1]] = bends
        return found

    def estimand(self, own: Estimand, points: Points, held: bool) -> Estimand:
        """With the wider model's gradient, and last its distance from the fit."""
        value, gradient = self._predictor(points, held)
        groups = [term.groups(len(value)) for term in points.curves]
        gradient = self._inserted(
            gradient, self._bends(self._predictor.columns(points).T, groups).T
        )
        distance = value + gradient @ self._step - own.value
        return own._replace(gradient=np.column_stack((own.gradient, gradient, distance)))

    def answers(self, own: Answers, estimand: Estimand, level: float) -> Answers:
        gradient = estimand.gradient[:, self.at.size :]
        return self._hull(own, Estimand(estimand.value + gradient[:, -1], gradient[:, :-1]), level)

    def contrasts(self, own: Answers, weights: Floats, level: float) -> Answers:
        return self._hull(
            own, Estimand(*(weights @ part[: self.at.sample.p] for part in self._theta)), level
        )

    def _hull(self, own: Answers, estimand: Estimand, level: float) -> Answers:
        wide = self._uncertainty.answers(estimand, level)
        error = np.maximum(own.std_error, np.hypot(wide.std_error, wide.estimate - own.estimate))
        ends = np.minimum(own.lower, wide.lower), np.maximum(own.upper, wide.upper)
        p_value = np.where(
            own.estimate * wide.estimate < 0, 1.0, np.maximum(own.p_value, wide.p_value)
        )
        return Answers(own.estimate, error, *ends, p_value)

    def covariance(self, own: Floats) -> Floats:
        p, estimates, errors = self.at.sample.p, self.at.coefficients, np.sqrt(np.diag(own))
        linear = Answers(estimates[:p], errors[:p], *np.zeros((3, p)))
        errors[:p] = self.contrasts(linear, np.eye(p), 0.95).std_error
        for position, weight in self._weights.items():
            errors[position] = max(errors[position], weight.error_of(estimates[position]))
        return _rescaled(own, errors)

    def interval(self, own: Interval, position: int, level: float) -> Interval:
        if position < self.at.sample.p:
            wide = self._uncertainty.answers(
                Estimand(*(part[[position]] for part in self._theta)), level
            )
            return own._replace(
                lower=min(own.lower, *wide.lower), upper=max(own.upper, *wide.upper)
            )
        if position not in self._weights:
            return own
        lower, upper = self._weights[position].interval(level)
        ends = min(own.lower, lower), max(own.upper, upper)
        return Interval(*ends, ends == (-1, 1), ends == (-1, 1), own.converged)

    def p_value(self, own: float, positions: list[int], null: Floats) -> float:
        if len(positions) > 1:
            return max(own, self._joint_p_value(positions, null))
        (position,), (value,) = positions, null
        if weight := self._weights.get(position):
            estimate, wide = weight.estimate, weight.p_value(value)
        elif position < self.at.sample.p:
            estimate = self._theta.value[position]
            shifted = Estimand(np.array([estimate - value]), self._theta.gradient[[position]])
            wide = self._uncertainty.answers(shifted, 0.95).p_value[0]
        else:
            return own
        is_between = (estimate - value) * (self.at.coefficients[position] - value) < 0
        return 1.0 if is_between else float(max(own, wide))

    def _joint_p_value(self, positions: list[int], null: Floats) -> float:
        """Hotelling's, with weights held by planes that touch their cone beside the estimate."""
        sample, (value, gradient), size = self.at.sample, self._theta, len(positions)
        rows, excess = np.eye(len(value))[positions], null * (np.array(positions) < sample.p)
        for number, held in sample.weights_among(positions).items():
            own = sample.positions(number)
            tested, rest = np.isin(positions, own), np.delete(own, held)
            rows[tested] *= math.sqrt(max(1 - float(null[tested] @ null[tested]), 0.0))
            others = value[rest] / np.linalg.norm(value[rest])
            rows[np.ix_(tested, rest)] = -np.outer(null[tested], others)
        (covariance, each), distance = self._covariance_of(rows @ gradient), rows @ value - excess
        df = max(min(float(each.sum()), self.at.n_blocks - 1.0), size + 1.0)
        reference = Reference(size, df / (df - size + 1), df - size + 1)
        return reference.p_value(float(distance @ precision(covariance) @ distance))


def _rescaled(covariance: Floats, errors: Floats) -> Floats:
    """The same correlations with other standard errors."""
    ratios = errors / np.maximum(np.sqrt(np.diag(covariance)), 1e-300)
    return covariance * np.outer(ratios, ratios)
