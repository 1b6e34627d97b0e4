"""A fit to arrays, and the inference that a method draws from it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from blockel.errors import FitError, InputError
from blockel.estimation import splines
from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.inference import diagnostics
from blockel.inference.bands import Curves
from blockel.inference.bootstrap import resample
from blockel.inference.chart import Chart
from blockel.inference.endpoints import endpoint
from blockel.inference.method import Method
from blockel.inference.outcomes import Band, Interval, Test
from blockel.inference.profile import profile
from blockel.inference.reference import Reference
from blockel.inference.sandwich import Linearisation
from blockel.inference.surface import Surface
from blockel.kernels.layout import RHO, Floats

Seed = int | np.random.SeedSequence | np.random.Generator | None

# Following a profile further than this is slow, and changes no conclusion.
OVERWHELMING = 1000.0


class PanelFit:
    """The result of `blockel.arrays.fit_panel`.

    Positions count the p coefficients of beta, then the q of alpha, on the scale of the panel's
    columns. alpha has unit length and a positive first component; with q = 1 it is no parameter.
    A fit holds scratch space, so use it from one thread at a time.
    """

    def __init__(self, sample: Sample, estimate: Estimate, name: str, method: Method) -> None:
        self._sample, self._method = sample, method
        self.estimate, self.method, self.panel = estimate, name, sample.panel
        self.family, self.link, self.corr = sample.family.name, sample.family.link, estimate.corr
        self.converged, self.iterations = estimate.converged, estimate.passes
        self.basis_size, self.penalty = estimate.basis_size, estimate.penalty
        self.rho, self.overdispersion = estimate.rho, estimate.overdispersion
        self.time_unit = sample.time_unit
        self.likelihood_based = method.statistic == "likelihood"
        if not np.isfinite(estimate.state).all():
            raise FitError("the estimating equations have no finite solution")

        self._subjects = self._blocks = Linearisation(sample, estimate)
        if method.blocks == "rows":
            rows = sample.rows._replace(starts=np.arange(self.panel.n_rows + 1))
            self._blocks = Linearisation(sample, estimate, rows)
        self.coefficients, self.dispersion = self._blocks.coefficients, self._blocks.dispersion
        self.edf = self._blocks.edf
        self._surface: Surface | None = None
        self._references: dict[tuple[int, ...], Reference] = {}

    @cached_property
    def covariance(self) -> Floats:
        return self._method.covariance(self._blocks)

    @cached_property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @cached_property
    def fitted(self) -> Floats:
        """The fitted means, in the panel's order."""
        return self._sample.family.mean(self.estimate.predictor)

    @cached_property
    def qic(self) -> float:
        return diagnostics.qic(self._subjects)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        return diagnostics.notes(self._subjects)

    @cached_property
    def index_range(self) -> tuple[float, float]:
        """The smallest and largest z'alpha."""
        values = self.panel.index @ self.coefficients[self._sample.p :]
        return float(values.min()), float(values.max())

    def eta(self, index: ArrayLike) -> Floats:
        """The curve at values of z'alpha. Beyond the fitted range it keeps its value at the end."""
        values, (low, high) = np.asarray(index, float), self.index_range
        points = np.clip((values.ravel() - low) / (high - low), 0, 1)
        to_curve = self._to_curve(np.nan_to_num(points))
        curve = self.estimate.state[: len(to_curve)] @ to_curve
        return np.where(np.isnan(points), np.nan, curve).reshape(values.shape)

    def critical_value(self, positions: Sequence[int], level: float = 0.95) -> float:
        """The value of `test`'s statistic that bounds the region for these coefficients."""
        _check_level(level)
        return self._reference(self._free(positions)).critical_value(level)

    def interval(self, position: int, level: float = 0.95) -> Interval:
        """The confidence interval for one coefficient."""
        critical = self.critical_value([position], level)
        if not self.likelihood_based:
            reach = math.sqrt(critical) * float(self.std_errors[position])
            centre = float(self.coefficients[position])
            return Interval(centre - reach, centre + reach)
        surface = self._surface_for([position])
        furthest = math.inf if position < self._sample.p else 1.0
        ends, is_open, converged = [], [], True
        for side in (-1, 1):
            coordinate, found = endpoint(surface, side, critical)
            is_open.append(math.isinf(coordinate))
            ends.append(side * furthest if is_open[-1] else surface.chart.value(coordinate))
            converged &= found
        return Interval(ends[0], ends[1], is_open[0], is_open[1], converged)

    def test(self, values: Mapping[int, float], monotone: bool = True) -> Test:
        """Test values for some coefficients, profiling out the others.

        The likelihood statistic returns to zero at other roots of the estimating equation. With
        `monotone` it is the highest value met on the way from the estimate, which agrees with
        `interval`, and above 1,000 only a lower bound. Without, it is the value at `values` itself.
        """
        positions, null = self._hypothesis(values)
        reference = self._reference(positions)
        if self.likelihood_based:
            surface = self._surface_for(positions)
            enough = OVERWHELMING if monotone else math.inf
            point, highest = profile(surface, surface.chart.coordinates(null), enough)
            statistic, converged = highest if monotone else point.value, point.converged
        else:
            errors = self.std_errors[positions]
            distance = (self.coefficients[positions] - null) / errors
            correlation = self.covariance[np.ix_(positions, positions)] / np.outer(errors, errors)
            statistic, converged = float(distance @ np.linalg.pinv(correlation) @ distance), True
        return Test(statistic, reference.df, reference.p_value(statistic), converged)

    def weights(self, values: Mapping[int, float]) -> Floats:
        """Each block's probability under a hypothesis; NaN where no weights can satisfy it."""
        if not self.likelihood_based:
            raise InputError(f"{self.method} is not an empirical likelihood method")
        positions, null = self._hypothesis(values)
        surface = self._surface_for(positions)
        point, _ = profile(surface, surface.chart.coordinates(null))
        weights = surface.weights(point)
        return weights if math.isfinite(point.value) else np.full_like(weights, np.nan)

    def band(
        self,
        level: float = 0.95,
        resamples: int = 200,
        seed: Seed = None,
        grid_size: int = 200,
        threads: int | None = None,
        progress: Callable[[int], object] | None = None,
        linear: ArrayLike | None = None,
    ) -> Band:
        """Bootstrap bands for eta, or for eta + x'beta at the values `linear` of x."""
        _check_level(level)
        if resamples < 2 or grid_size < 2:
            raise InputError("a band needs at least 2 resamples and 2 grid points")
        generator, estimate = np.random.default_rng(seed), self.estimate
        states = resample(self._subjects, resamples, generator, threads, progress)
        if len(states) < max(resamples / 2, 2):
            raise FitError(f"only {len(states)} of {resamples} bootstrap refits converged")
        start = self.basis_size + self._sample.p
        # A refit that turned past a right angle describes the mirror image of the curve.
        turned = states[:, start:RHO] @ estimate.state[start:RHO] < 0
        states[turned, : self.basis_size] = states[turned, self.basis_size - 1 :: -1]
        to_curve = self._to_curve(np.linspace(0, 1, grid_size), linear)
        centre = estimate.state[:start] @ to_curve
        deviations = states[:, :start] @ to_curve - centre
        curves = Curves(self._subjects, to_curve, centre, deviations, generator)
        index, limits = (
            np.linspace(*self.index_range, grid_size),
            self._method.limits(curves, level),
        )
        return Band(index, centre, *limits, resamples, resamples - len(states))

    def _to_curve(self, points: Floats, linear: ArrayLike | None = None) -> Floats:
        """Takes gamma and standardised beta to the curve, undoing the centring of x."""
        sample = self._sample
        values = 0.0 if linear is None else np.asarray(linear, float)
        shift = (values - sample.linear_centre) / sample.linear_scale
        shifts = np.broadcast_to(shift[:, None], (sample.p, len(points)))
        return np.concatenate((splines.basis(points, self.basis_size).T, shifts))

    def _free(self, positions: Sequence[int], dropped: int | None = None) -> list[int]:
        """The positions, less one of alpha if all of alpha is among them."""
        p, q = self._sample.p, self._sample.q
        if not positions or any(k not in range(p + q) for k in positions):
            raise InputError(f"name at least one position, each from 0 to {p + q - 1}")
        if q == 1 and p in positions:
            raise InputError("an index of one column has the coefficient 1, which is not estimated")
        if sum(k >= p for k in positions) < q:
            return list(positions)
        if dropped is None:
            dropped = p + int(np.abs(self.coefficients[p:]).argmax())
        return [k for k in positions if k != dropped]

    def _hypothesis(self, values: Mapping[int, float]) -> tuple[list[int], Floats]:
        p, positions = self._sample.p, self._free(sorted(values))
        null = np.zeros(len(self.coefficients))
        null[list(values)] = list(values.values())
        if not np.isfinite(null).all():
            raise InputError("the values to test must be finite")
        alpha, whole = null[p:], len(positions) < len(values)
        if alpha @ alpha > 1 + 1e-6 or (whole and alpha @ alpha < 1 - 1e-6):
            raise InputError("the index coefficients have unit length, which these values deny")
        if whole:
            # alpha and -alpha are one model; take the one on the estimate's side.
            agreement = alpha * self.estimate.theta[p:] * self._sample.index_scale
            side = 1 if agreement.sum() >= 0 else -1
            alpha *= side
            positions = self._free(sorted(values), p + int((side * agreement).argmax()))
        return positions, null[positions]

    def _reference(self, positions: Sequence[int]) -> Reference:
        key = tuple(sorted(positions))
        if key not in self._references:
            self._references[key] = self._method.reference(self._blocks, key)
        return self._references[key]

    def _surface_for(self, positions: list[int]) -> Surface:
        """Only the latest is kept: it is as large as the scores."""
        if self._surface is None or self._surface.chart.positions != positions:
            self._surface = None
            self._surface = Surface(self._blocks, Chart(self._blocks, positions))
        return self._surface


def _check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"the level must lie between 0 and 1, such as 0.95, not {level}")
