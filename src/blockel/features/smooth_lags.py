"""Weights that change smoothly with the lag: an ordinary index of a few sums of the lags.

See docs/mixture.md.
"""

import copy
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from blockel.errors import BlockelError, InputError
from blockel.estimation.coordinates import slices
from blockel.estimation.matrices import precision
from blockel.features.wrapped import Fitter, Wrapped, linear_fit, natural_spline, slopes, span
from blockel.inference.delta import Estimand
from blockel.inference.outcomes import Check, Interval, Test
from blockel.inference.predictor import Points
from blockel.panel import Floats, Panel

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

FEWEST = 4
# What a further degree of freedom must gain in chi-square: Akaike's 2.
PRICE = 2.0
# Smoothing flattens a peak, so the intervals allow for so many more degrees of freedom.
SPARE = 2


class Stretch(NamedTuple):
    """The index columns of one lags(...), and the degrees of freedom of their weights."""

    start: int
    stop: int
    size: int

    @property
    def basis(self) -> Floats:
        """Orthonormal, so unit length stays that. The first is constant and positive."""
        places = np.linspace(0, 1, self.stop - self.start)
        basis = np.linalg.qr(natural_spline(places, np.linspace(0, 1, self.size)))[0]
        return basis * np.sign(basis[0, 0])


def projection(width: int, stretches: Sequence[Stretch]) -> Floats:
    """Takes the index columns to those that are fitted."""
    blocks, done = [], 0
    for stretch in stretches:
        blocks += [np.eye(stretch.start - done), stretch.basis]
        done = stretch.stop
    matrix, row, column = np.zeros((width, width)), 0, 0
    for block in [*blocks, np.eye(width - done)]:
        matrix[row : row + block.shape[0], column : column + block.shape[1]] = block
        row, column = row + block.shape[0], column + block.shape[1]
    return matrix[:, :column]


def fit_lags(fit: Fitter, panel: Panel, asked: Sequence[Stretch]) -> "LaggedFit":
    """A size of 0 is chosen from the data."""
    stretches = [each._replace(size=each.size or FEWEST) for each in asked]
    found = _fitted(fit, panel, stretches)
    if not found.converged or all(each.size for each in asked):
        return found
    with suppress(BlockelError):  # Too few subjects for rougher weights.
        misfit, covariance = _misfit(fit, found)
        grown = [each if each.size else _sized(each, found, misfit, covariance) for each in asked]
        if grown != stretches and (larger := _fitted(fit, panel, grown)).converged:
            found = larger
        rougher = [s._replace(size=min(s.size + SPARE, s.stop - s.start)) for s in found.stretches]
        if rougher != found.stretches and (other := _fitted(fit, panel, rougher)).converged:
            distance = (other.coefficients - found.coefficients)[found.derived]
            found.least_errors = np.hypot(other.std_errors[found.derived], distance)
    return found


def _fitted(fit: Fitter, panel: Panel, stretches: list[Stretch]) -> "LaggedFit":
    matrix = projection(panel.index.shape[1], stretches)
    terms = tuple(
        term._replace(width=int(matrix[own].any(axis=0).sum()))
        for term, own in zip(panel.curves, slices(t.width for t in panel.curves), strict=True)
    )
    narrow = replace(panel, index=panel.index @ matrix, curve_terms=terms)
    return LaggedFit(fit(narrow), panel.index, stretches)


def _misfit(fit: Fitter, found: "LaggedFit") -> tuple[Floats, Floats]:
    """How far each weight would move if it were free, with the covariance of that."""
    panel, inner = found.panel, found.inner
    moves = np.hstack(
        [
            slopes(inner, number)[:, None] * (panel.index - panel.index.mean(axis=0))[:, own]
            for number, own in enumerate(slices(term.width for term in panel.curves))
        ]
    )
    lags = moves[:, np.array(found.derived) - panel.linear.shape[1]]
    others = np.delete(moves, np.array(found.derived) - panel.linear.shape[1], axis=1)
    rest = span(np.column_stack((np.ones(panel.n_rows), panel.linear, others)))
    free = linear_fit(fit, panel, np.hstack((lags, rest)), inner.estimate.predictor, inner.corr)
    own = np.array(found.derived) - panel.linear.shape[1]
    misfit, covariance = np.zeros(moves.shape[1]), np.zeros((moves.shape[1],) * 2)
    misfit[own] = free.coefficients[: len(own)]
    covariance[np.ix_(own, own)] = free.covariance[: len(own), : len(own)]
    return misfit, covariance


def _sized(stretch: Stretch, found: "LaggedFit", misfit: Floats, covariance: Floats) -> Stretch:
    own = slice(stretch.start, stretch.stop)
    weights = found.coefficients[found.panel.linear.shape[1] :][own] + misfit[own]

    def cost(option: Stretch) -> float:
        rough = np.linalg.svd(option.basis)[0][:, option.size :]
        left, spread = weights @ rough, rough.T @ covariance[own, own] @ rough
        return PRICE * option.size + (float(left @ precision(spread) @ left) if len(left) else 0)

    sizes = range(FEWEST, len(weights) + 1)
    return min((stretch._replace(size=size) for size in sizes), key=cost)


class LaggedFit(Wrapped):
    """The fit to the sums, with a weight for each lag. Those have Wald's intervals."""

    def __init__(self, inner: "PanelFit", index: Floats, stretches: Sequence[Stretch]) -> None:
        self.inner, self.stretches = inner, list(stretches)
        p, self._matrix = inner.panel.linear.shape[1], projection(index.shape[1], stretches)
        self._widen = np.zeros((p + index.shape[1], len(inner.coefficients)))
        self._widen[:p, :p], self._widen[p:, p:] = np.eye(p), self._matrix
        self.coefficients = self._widen @ inner.coefficients
        self.derived = [p + k for each in stretches for k in range(each.start, each.stop)]
        self.least_errors = np.zeros(len(self.derived))
        self.unspent = len(self.coefficients) - len(inner.coefficients)
        own = [np.flatnonzero(self._widen[:, c.positions].any(axis=1)) for c in inner.curves]
        pairs = list(zip(inner.curves, inner.panel.curves, own, strict=True))
        self.curves = tuple(curve._replace(positions=tuple(k.tolist())) for curve, _, k in pairs)
        terms = tuple(term._replace(width=len(k)) for _, term, k in pairs)
        self.panel = replace(inner.panel, index=index, curve_terms=terms)

    @property
    def covariance(self) -> Floats:
        matrix, own = self._widen @ self.inner.covariance @ self._widen.T, self.derived
        variances = matrix[own, own]
        # Noise in the other weights takes from a large one, since their length is fixed.
        lost = self.coefficients[own] * variances.sum() / 2
        matrix[own, own] = np.maximum(variances, self.least_errors**2) + lost**2
        return matrix

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def _subjects(self) -> Any:
        at = copy.copy(self.inner._subjects)
        at.to_coefficients = at.to_coefficients @ self._widen.T
        return at

    def _narrow(self, position: int) -> int:
        if position in self.derived:
            raise InputError(
                "The weights of lags(...) are tied to each other, so each has only its interval "
                "and p-value. To test them all, use test_curve('flat') or joint_effect(shift=1)."
            )
        return int(self._widen[position].argmax())

    def _narrow_names(self, names: Sequence[str]) -> list[str]:
        return [
            names[own[0]] if len(own) == 1 else f"a sum of {names[own[0]]} to {names[own[-1]]}"
            for own in map(np.flatnonzero, self._widen.T)
        ]

    def named_concerns(self, names: Sequence[str]) -> dict[str, str]:
        return self.inner.named_concerns(self._narrow_names(names))

    def checks(self, names: Sequence[str] | None = None) -> list[Check]:
        return self.inner.checks(names and self._narrow_names(names))

    def interval(self, position: int, level: float = 0.95) -> Interval:
        if position not in self.derived:
            return self.inner.interval(self._narrow(position), level)
        reach = self.std_errors[position] * special.stdtrit(self._df, (1 + level) / 2)
        weight = self.coefficients[position]
        return Interval(max(weight - reach, -1.0), min(weight + reach, 1.0))

    def test_zero(self, position: int) -> Test:
        if position not in self.derived:
            return self.inner.test_zero(self._narrow(position))
        ratio = abs(self.coefficients[position]) / self.std_errors[position]
        return Test(ratio**2, 1, float(2 * special.stdtr(self._df, -ratio)))

    @property
    def _df(self) -> int:
        return self.panel.n_subjects - len(self.inner.coefficients)

    def test(self, values: Mapping[int, float], monotone: bool = True) -> Test:
        return self.inner.test({self._narrow(k): v for k, v in values.items()}, monotone)

    def weights(self, values: Mapping[int, float]) -> Floats:
        return self.inner.weights({self._narrow(k): v for k, v in values.items()})

    def critical_value(self, positions: Sequence[int], level: float = 0.95) -> float:
        return self.inner.critical_value([*map(self._narrow, positions)], level)

    def predictor(self, points: Points, held: bool = True) -> tuple[Floats, Floats]:
        return self.inner.predictor(points._replace(index=points.index @ self._matrix), held)

    def estimand(self, points: Points, held: bool = True) -> Estimand:
        return self.inner.estimand(points._replace(index=points.index @ self._matrix), held)
