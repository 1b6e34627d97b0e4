"""Estimates from the shrunk weights, and all intervals and tests from the free ones."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from blockel.errors import FitError, InputError
from blockel.estimation.families import get_family
from blockel.features.shrinkage.lasso import Lasso
from blockel.features.wrapped import Fitter, Wrapped, linear_fit, slopes
from blockel.inference.delta import Answers, Estimand
from blockel.inference.outcomes import Band, Interval, Test
from blockel.inference.predictor import Points
from blockel.panel import MONOTONE, Floats, Panel

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

# Turns between the weights and a curve that bends.
ROUNDS = 2
NONE_ACTS = (
    "No column of the index acts: every weight was shrunk to zero, so the predictions do not use "
    "them. That is no proof of absence. For the sizes that the data allow, see joint_effect()."
)
NO_TEST = (
    "Shrunk or sign-constrained weights have no interval and no test. See shares() for how stable "
    "they are, and joint_effect() or test_curve('flat') for what the columns do together."
)


def fit_shrunk(fit: Fitter, panel: Panel, shrink: bool, signs: bool, seed: int) -> "ShrunkFit":
    free, term, scales = fit(panel), panel.curves[0], panel.index.std(axis=0)
    if not free.converged:
        raise FitError("The fit with free weights did not converge, so they cannot be shrunk.")
    fixed = np.column_stack((np.ones(panel.n_rows), panel.linear))
    centred = panel.index - panel.index.mean(axis=0)
    direction = free.coefficients[panel.linear.shape[1] :]

    def solved(columns: tuple[Floats, ...], offset: Floats) -> Lasso:
        linear = linear_fit(fit, panel, np.column_stack(columns), offset, free.corr)
        return Lasso(linear, scales, shrink, signs, seed)

    def along(direction: Floats, shape: str | None) -> "PanelFit":
        index, terms = panel.index @ direction[:, None], (term._replace(width=1, shape=shape),)
        return fit(replace(panel, index=index, curve_terms=terms), corr=free.corr)

    def oriented(weights: Floats, key: float) -> Floats:
        key = key if term.shape in MONOTONE else weights[np.flatnonzero(weights)[0]]
        return weights * math.copysign(1 / np.linalg.norm(weights), key) + 0.0

    def bent(curve: "PanelFit", direction: Floats) -> "ShrunkFit | None":
        for _ in range(ROUNDS):
            slope = slopes(curve, 0)
            rest = curve.estimate.predictor - slope * (centred @ direction)
            moves = (slope,) * bool(slope.std() > 1e-3 * np.abs(slope).max())
            lasso = solved((fixed, *moves, slope[:, None] * centred), rest)
            if not lasso.weights.any():
                return None
            direction = oriented(lasso.weights, 1.0)
            curve = along(direction, term.shape)
        estimates = np.append(curve.coefficients[:-1], direction)
        return ShrunkFit(free, curve, estimates, None, lasso.resampled())

    try:
        if free.curves[0].verdict in ("bent", "clear") and (found := bent(free, direction)):
            return found
    except FitError:
        if free.curves[0].verdict == "clear":  # A bend in doubt can give way to the line.
            raise
    lasso = solved((fixed, centred), panel.offset)
    weights = lasso.weights
    level, *beta = linear_fit(
        fit, panel, fixed, panel.offset + centred @ weights, free.corr
    ).coefficients
    if weights.any():
        direction = oriented(weights, MONOTONE.get(str(term.shape), 1))
    line = np.array([level - panel.index.mean(axis=0) @ weights, weights @ direction])
    estimates = np.append(beta, direction if weights.any() else weights)
    return ShrunkFit(free, along(direction, "straight"), estimates, line, lasso.resampled())


class ShrunkFit(Wrapped):
    """`inner` has free weights, and `along` is the ordinary fit to the shrunk index as one column.

    If no bend shows, the curve is `line`, a level and a slope: fitting that slope again would undo
    the shrinkage. `draws` are the standardised weights in bootstrap samples.
    """

    qic = math.nan  # It would not count the search for the weights.

    def __init__(
        self,
        inner: "PanelFit",
        along: "PanelFit",
        coefficients: Floats,
        line: Floats | None,
        draws: Floats,
    ) -> None:
        self.inner, self.along, self.line, self.draws = inner, along, line, draws
        panel, self.coefficients, self.converged = inner.panel, coefficients, along.converged
        self.derived = list(range(panel.linear.shape[1], len(coefficients)))
        self._beta, self._direction = np.split(coefficients, [panel.linear.shape[1]])
        self.unspent = int((self._direction == 0).sum())
        curve, index = inner.curves[0], panel.index @ self._direction
        self.index_range = float(index.min()), float(index.max())
        self.basis_size, self.edf, self.penalty = along.basis_size, along.edf, along.penalty
        self.curves = (
            along.curves[0]._replace(
                positions=curve.positions,
                index_range=self.index_range,
                verdict=curve.verdict if line is None else curve.verdict and "straight",
            ),
        )
        rows = Points(panel.linear, panel.index, panel.offset, panel.curves)
        self.estimate = replace(inner.estimate, predictor=self.predictor(rows)[0])
        self.fitted = get_family(inner.family, inner.link).mean(self.estimate.predictor)

    @property
    def covariance(self) -> Floats:
        matrix = self.inner.covariance.copy()
        matrix[self.derived] = matrix[:, self.derived] = math.nan
        return matrix

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def named_concerns(self, names: Any) -> dict[str, str]:
        found = self.inner.named_concerns(names)
        return found if self._direction.any() else {"none-acts": NONE_ACTS} | found

    def eta(self, index: Any, curve: int = 0, group: int = 0) -> Floats:
        if self.line is None:
            return self.along.eta(index, curve, group)
        return self.line[0] + self.line[1] * np.clip(index, *self.index_range)

    def predictor(self, points: Points, held: bool = True) -> tuple[Floats, None]:
        index = points.index @ self._direction
        if self.line is None:
            return self.along.predictor(points._replace(index=index[:, None]), held)[0], None
        curve = self.eta(index) if held else self.line[0] + self.line[1] * index
        return points.offset + points.linear @ self._beta + curve, None

    def estimand(self, points: Points, held: bool = True) -> Estimand:
        """With the free fit's gradient, and last its distance from this one."""
        value, free = self.predictor(points, held)[0], self.inner.estimand(points, held)
        return Estimand(value, np.column_stack((free.gradient, free.value - value)))

    def answers(self, estimand: Estimand, level: float = 0.95) -> Answers:
        value, gradient = estimand
        free = self.inner.answers(Estimand(value + gradient[:, -1], gradient[:, :-1]), level)
        return _holding(free, value)

    def contrasts(self, weights: Floats, level: float = 0.95) -> tuple[Answers, bool]:
        free, converged = self.inner.contrasts(weights, level)
        return _holding(free, weights @ self._beta), converged

    def interval(self, position: int, level: float = 0.95) -> Interval:
        if position in self.derived:
            return Interval(math.nan, math.nan)
        free, own = self.inner.interval(position, level), float(self.coefficients[position])
        return free._replace(lower=min(free.lower, own), upper=max(free.upper, own))

    def _tested(self, values: Any) -> Any:
        if set(values) & set(self.derived):
            raise InputError(NO_TEST)
        return values

    def test(self, values: Mapping[int, float], monotone: bool = True) -> Test:
        return self.inner.test(self._tested(values), monotone)

    def weights(self, values: Mapping[int, float]) -> Floats:
        return self.inner.weights(self._tested(values))

    def critical_value(self, positions: Any, level: float = 0.95) -> float:
        return self.inner.critical_value(self._tested(positions), level)

    def band(self, *arguments: Any, **settings: Any) -> Band:
        if not self._direction.any():
            raise FitError("Every weight was shrunk to zero, so there is no index and no curve.")
        band, linear = self.along.band(*arguments, **settings), settings.get("linear")
        own = self.eta(band.index) + (0.0 if linear is None else linear @ self._beta)
        return band._replace(
            estimate=own,
            lower=np.minimum(band.lower, own),
            upper=np.maximum(band.upper, own),
            simultaneous_lower=np.minimum(band.simultaneous_lower, own),
            simultaneous_upper=np.maximum(band.simultaneous_upper, own),
        )


def _holding(free: Answers, value: Floats) -> Answers:
    lower, upper = np.minimum(free.lower, value), np.maximum(free.upper, value)
    return free._replace(estimate=value, lower=lower, upper=upper)
