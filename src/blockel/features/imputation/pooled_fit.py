"""Fits to several completed copies of the data, as one fit by Rubin's rules."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from blockel.errors import InputError
from blockel.estimation.coordinates import slices
from blockel.features.imputation.drawn_model import along
from blockel.features.imputation.pooled_weight import PooledWeight, Root
from blockel.features.imputation.rubin import Pooled, allowance, between, combined_test, joint_test
from blockel.features.wrapped import Wrapped
from blockel.inference.delta import Answers, Estimand, Uncertainty
from blockel.inference.hypotheses import checked
from blockel.inference.outcomes import Band, Check, Interval, Test
from blockel.inference.predictor import Points
from blockel.panel import MONOTONE, Floats

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

# The checks are made in so many copies, and the middle one speaks for all.
CHECKED = 5
_SEVERITY = ("ok", "note", "warning")
NO_LIKELIHOOD = (
    "A fit that is pooled over imputations has no likelihood, so it has no profile, no region "
    "and no weights. Use conf_int() and test()."
)


class PooledFit(Wrapped):
    """`inner` is the first of the `copies`, whose rows stand for all where only one set can.

    An estimand's gradient holds, for each copy in turn, that copy's own and then its distance from
    the mean of all. So sums and differences of estimands can still be pooled. The copies are
    `worth` so many independent ones: if that is not given, their own number.
    """

    likelihood_based, qic = False, math.nan

    def __init__(self, copies: Sequence["PanelFit"], worth: float | None = None) -> None:
        self.worth = worth or len(copies)
        self.copies, self.inner, self.derived, self.unspent = list(copies), copies[0], [], 0
        panel, p = self.inner.panel, self.inner.panel.linear.shape[1]
        self.converged = all(fit.converged for fit in copies)
        for name in ("rho", "edf", "penalty", "dispersion", "overdispersion"):
            setattr(self, name, float(np.mean([getattr(fit, name) for fit in copies])))
        self._df = max(panel.n_subjects - len(self.inner.coefficients) + len(panel.curves), 1)
        self._columns = slices(term.width for term in panel.curves)
        estimates = np.array([fit.coefficients for fit in copies])
        # What turns each copy's weights to agree with the first's, and their mean to unit length.
        self._factors = np.ones_like(estimates)
        for term, own in zip(panel.curves, self._columns, strict=True):
            weights, index = estimates[:, p:][:, own], panel.index[:, own]
            signs = np.ones(len(copies))
            if term.shape not in MONOTONE:
                signs = np.copysign(1, weights @ np.atleast_2d(np.cov(index.T)) @ weights[0])
                signs *= np.copysign(1, signs @ weights[:, 0])
            length = np.linalg.norm(signs @ weights) / len(copies)
            self._factors[:, p:][:, own] = signs[:, None] / length
        self.estimates = estimates * self._factors
        self.coefficients = self.estimates.mean(axis=0)
        self.curves = tuple(map(self._curve, range(len(panel.curves))))
        self._weights: dict[int, PooledWeight] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"copies": self.copies, "worth": self.worth}

    def __setstate__(self, state: dict[str, Any]) -> None:
        PooledFit.__init__(self, **state)

    def _curve(self, number: int) -> Any:
        own = [fit.curves[number] for fit in self.copies]
        index = self.panel.index[:, self._columns[number]] @ self.coefficients[[*own[0].positions]]
        return own[0]._replace(
            index_range=(float(index.min()), float(index.max())),
            edf=tuple(np.mean([curve.edf for curve in own], axis=0).tolist()),
            verdict=Counter(curve.verdict for curve in own).most_common(1)[0][0],
        )

    @cached_property
    def _covariances(self) -> Floats:
        pairs = zip(self.copies, self._factors, strict=True)
        return np.array([fit.covariance * np.outer(factor, factor) for fit, factor in pairs])

    @cached_property
    def pooled(self) -> Pooled:
        return self._combinations(np.eye(len(self.coefficients)))

    def _combinations(self, weights: Floats) -> Pooled:
        variances = np.einsum("kij,ni,nj->kn", self._covariances, weights, weights, optimize=True)
        errors = np.sqrt(np.maximum(variances, 0))
        return Pooled.of(self.estimates @ weights.T, errors, self._df, self.worth)

    @property
    def std_errors(self) -> Floats:
        return self.pooled.std_error

    @property
    def covariance(self) -> Floats:
        deviations = between(self.estimates, self.worth)
        return self._covariances.mean(axis=0) + deviations.T @ deviations

    @cached_property
    def fitted(self) -> Floats:
        mean = self.inner._sample.family.mean
        return mean(np.mean([fit.estimate.predictor for fit in self.copies], axis=0))

    def _weight(self, position: int) -> PooledWeight | None:
        """None for a linear term, and where the copies' own intervals are Wald's."""
        if position < self.panel.linear.shape[1] or not self.inner.likelihood_based:
            return None
        if position not in self._weights:
            pairs = zip(self.copies, np.sign(self._factors[:, position]), strict=True)
            roots = [Root.of(fit, position, sign, self._df) for fit, sign in pairs]
            estimate = float(self.coefficients[position])
            self._weights[position] = PooledWeight(roots, estimate, self._df, self.worth)
        return self._weights[position]

    def interval(self, position: int, level: float = 0.95) -> Interval:
        if weight := self._weight(position):
            return weight.interval(level)
        found = self.pooled.answers(level)
        return Interval(float(found.lower[position]), float(found.upper[position]))

    def test(self, values: Mapping[int, float], monotone: bool = True) -> Test:
        signs = np.sign(self._factors[0])
        positions, null = checked(self.inner._blocks, {k: v * signs[k] for k, v in values.items()})
        null = null * signs[positions]
        if len(positions) > 1:
            covariances = self._covariances[:, positions][:, :, positions]
            return joint_test(
                self.estimates[:, positions] - null, covariances, self._df, self.worth
            )
        if weight := self._weight(positions[0]):
            return weight.test(null[0])
        estimate, error, df, _ = (float(part[positions[0]]) for part in self.pooled)
        ratio = abs(estimate - null[0]) / error
        return Test(ratio**2, 1, float(2 * special.stdtr(df, -ratio)))

    def test_zero(self, position: int) -> Test:
        return self.test({position: 0.0})

    def test_curve(self, shape: str, curve: int = 0, seed: int = 0) -> Test:
        return combined_test(
            [fit.test_curve(shape, curve, seed) for fit in self.copies], self.worth
        )

    def contrasts(self, weights: Floats, level: float = 0.95) -> tuple[Answers, bool]:
        rest = np.zeros((len(weights), self.panel.index.shape[1]))
        return self._combinations(np.hstack((weights, rest))).answers(level), True

    def critical_value(self, *_: Any) -> float:
        raise InputError(NO_LIKELIHOOD)

    weights = critical_value

    def joined(self, parts: Sequence[Estimand]) -> Estimand:
        """From one estimand of each copy."""
        value = np.mean([part.value for part in parts], axis=0)
        blocks = (np.column_stack((part.gradient, part.value - value)) for part in parts)
        return Estimand(value, np.hstack(list(blocks)))

    def estimand(self, points: Points, held: bool = True) -> Estimand:
        return self.joined([fit.estimand(points, held) for fit in self.copies])

    @cached_property
    def _blocks_of_copies(self) -> list[slice]:
        panel = self.panel
        row = Points(panel.linear, panel.index, panel.offset, panel.curves).take(slice(1))
        return list(slices(fit.estimand(row).gradient.shape[1] + 1 for fit in self.copies))

    def answers(self, estimand: Estimand, level: float = 0.95) -> Answers:
        parts = (estimand.gradient[:, block] for block in self._blocks_of_copies)
        own = [
            fit.answers(Estimand(estimand.value + part[:, -1], part[:, :-1]), level)[:2]
            for fit, part in zip(self.copies, parts, strict=True)
        ]
        estimates, errors = np.swapaxes(own, 0, 1)
        return Pooled.of(estimates, errors, self._df, self.worth).answers(level)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """Such that a gradient gives Rubin's variance, but for the widening of each copy's."""
        count, blocks = len(self.copies), self._blocks_of_copies
        covariance = np.zeros((blocks[-1].stop,) * 2)
        for fit, block in zip(self.copies, blocks, strict=True):
            own, part = fit.uncertainty.covariance, covariance[block, block]
            part[: len(own), : len(own)], part[-1, -1] = own / count, allowance(count, self.worth)
        return Uncertainty(covariance)

    def _in_copies(self, values: Floats, curve: int) -> list[Floats]:
        """Each copy's index, where the pooled one has these values."""
        positions = list(self.curves[curve].positions)
        rows = along(
            self.panel.index[:, self._columns[curve]], self.coefficients[positions], values
        )
        return [rows @ fit.coefficients[positions] for fit in self.copies]

    @property
    def index_range(self) -> tuple[float, float]:
        return self.curves[0].index_range

    def eta(self, index: Any, curve: int = 0, group: int = 0) -> Floats:
        values = np.clip(np.asarray(index, float), *self.curves[curve].index_range)
        pairs = zip(self.copies, self._in_copies(values.ravel(), curve), strict=True)
        return np.mean([fit.eta(own, curve, group) for fit, own in pairs], axis=0).reshape(
            values.shape
        )

    def band(
        self,
        level: float = 0.95,
        resamples: int = 200,
        seed: Any = None,
        grid_size: int = 200,
        progress: Callable[[float], object] | None = None,
        **which: Any,
    ) -> Band:
        """Each copy's band gives its error, and how much wider a simultaneous band must be."""
        curve, rng = which.get("curve", 0), np.random.default_rng(seed)
        groups = {which.get("group", 0), which.get("minus")} - {None}
        index = (
            self.panel.index[:, self._columns[curve]]
            @ self.coefficients[[*self.curves[curve].positions]]
        )
        members = [index[self.panel.curves[curve].groups(len(index)) == each] for each in groups]
        grid = np.linspace(max(map(np.min, members)), min(map(np.max, members)), grid_size)
        found, failed = [], 0
        for fit, own in zip(self.copies, self._in_copies(grid, curve), strict=True):
            band = fit.band(level, resamples, rng, grid_size, **which)
            parts = (
                band.estimate,
                band.upper - band.lower,
                band.simultaneous_upper - band.simultaneous_lower,
            )
            found.append([np.interp(own, band.index, part) for part in parts])
            failed = max(failed, band.failed)
            if progress:
                progress(resamples / len(self.copies))
        estimates, *widths = np.swapaxes(found, 0, 1)
        errors = widths[0] / (2 * special.ndtri((1 + level) / 2))
        centre, _, lower, upper, _ = Pooled.of(estimates, errors, 1e9, self.worth).answers(level)
        reach = (upper - centre) * np.mean(widths[1] / widths[0], axis=0)
        return Band(grid, centre, lower, upper, centre - reach, centre + reach, resamples, failed)

    def named_concerns(self, names: Sequence[str]) -> dict[str, str]:
        """Those that most of the checked copies raise."""
        found = [fit.named_concerns(names) for fit in self._checked]
        counts = Counter(kind for each in found for kind in each)
        every = {kind: text for each in reversed(found) for kind, text in each.items()}
        return {kind: every[kind] for kind, count in counts.items() if 2 * count > len(found)}

    def checks(self, names: Sequence[str] | None = None) -> list[Check]:
        found: dict[str, list[Check]] = {}
        for check in (check for fit in self._checked for check in fit.checks(names)):
            found.setdefault(check.name, []).append(check)
        for own in found.values():
            own.sort(key=lambda check: (_SEVERITY.index(check.verdict), -check.p_value))
        return [own[(len(own) - 1) // 2] for own in found.values()]

    @property
    def _checked(self) -> list["PanelFit"]:
        return self.copies[:: max(len(self.copies) // CHECKED, 1)][:CHECKED]

    @property
    def concerns(self) -> dict[str, str]:
        return self.named_concerns(self.inner._names)
