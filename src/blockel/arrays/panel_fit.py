"""A fit to arrays, and the inference that a method draws from it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockel.arrays import recoding
from blockel.bounds import check_probability
from blockel.errors import FitError, InputError
from blockel.estimation.estimate import Estimate
from blockel.estimation.passes import cores_for_passes
from blockel.estimation.sample import Sample
from blockel.inference import bootstrap, diagnostics
from blockel.inference.bands import Curves
from blockel.inference.delta import Answers, Estimand, Uncertainty, variances
from blockel.inference.fitted_curve import FittedCurve, describe_curve, to_curve, user_index
from blockel.inference.hypotheses import checked, free_positions
from blockel.inference.method import Method
from blockel.inference.outcomes import Band, Check, Interval, Test
from blockel.inference.predictor import Points, Predictor
from blockel.inference.safeguard import Safeguard
from blockel.inference.sandwich import Linearisation
from blockel.inference.testers import ProfileTester, Tester, WaldTester
from blockel.kernels.layout import Floats
from blockel.kernels.warm_up import warm_up

Seed = int | np.random.SeedSequence | np.random.Generator | None
# More than the pairs of ten levels.
MANY_CONTRASTS = 45


class _Testers:
    """By `Method.statistic`. A study depends on a method's import only if it names that method."""

    @staticmethod
    def wald(fit: "PanelFit") -> Tester:
        return WaldTester(fit._blocks, fit._own_covariance)

    @staticmethod
    def likelihood(fit: "PanelFit") -> Tester:
        return ProfileTester(fit._blocks)

    @staticmethod
    def score(fit: "PanelFit") -> Tester:
        from blockel.stable.score_tests import ScoreTester

        return ScoreTester(fit._blocks, fit._reference)


class PanelFit:
    """The result of `blockel.arrays.fit_panel`.

    Positions count the p coefficients of beta, then the q of alpha, on the scale of the panel's
    columns. Each curve's part of alpha has unit length and starts positive; with one column it is
    no parameter. `basis_size`, `penalty` and `index_range` are those of the first of the `curves`,
    and `edf` is their total.
    A fit holds scratch space, so use it from one thread at a time.
    """

    def __init__(self, sample: Sample, estimate: Estimate, name: str, method: Method) -> None:
        self._sample, self._method = sample, method
        self.estimate, self.method, self.panel = estimate, name, sample.panel
        self.family, self.link, self.corr = sample.family.name, sample.family.link, estimate.corr
        self.converged, self.iterations = estimate.converged, estimate.passes
        first = estimate.curves[0] if estimate.curves else None
        self.basis_size, self.penalty = (first.size, first.penalties[0]) if first else (0, 0.0)
        self.rho, self.overdispersion = estimate.rho, estimate.overdispersion
        self.time_unit, self.dropout = sample.time_unit, sample.dropout
        self.likelihood_based = method.statistic != "wald"
        if not np.isfinite(estimate.state).all():
            raise FitError("the estimating equations have no finite solution")

        self._subjects = self._blocks = Linearisation(sample, estimate)
        if method.blocks == "rows":
            rows = sample.rows._replace(starts=np.arange(self.panel.n_rows + 1))
            self._blocks = Linearisation(sample, estimate, rows)
        self.coefficients, self.dispersion = self._blocks.coefficients, self._blocks.dispersion
        self.edf = float(self._blocks.kept.sum())
        # No method: the tester holds it, and a cycle would keep the rows in memory.
        reference = cache(partial(method.reference, self._blocks))
        self._reference = lambda positions: reference(tuple(sorted(positions)))

    def __getstate__(self) -> dict[str, Any]:
        """All else is derived, and scratch space may change between versions."""
        return {name: vars(self)[name] for name in ("_sample", "estimate", "method", "_method")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        warm_up()
        sample, estimate = state["_sample"], state["estimate"].upgraded(state["_sample"])
        PanelFit.__init__(self, sample, estimate, state["method"], state["_method"])

    def solver_state(self) -> dict[str, Any]:
        """Arrays, numbers and text from which `blockel.arrays.restore_fit` gives this fit again."""
        from blockel.arrays.solver_state import to_plain

        return to_plain(self._sample, self.estimate)

    @property
    def correlation_parameters(self) -> dict[str, float]:
        """Named numbers that describe the working correlation.

        For "mixed": three shares of the variance, and the time in which the serial part halves.
        """
        values = self.estimate.corr_parameters
        if values is None:
            return {} if self.corr == "independence" else {"rho": self.rho}
        if self.corr == "mixed":
            subject, serial, noise, rate = values.tolist()
            half_life = float(np.log(2) / rate * self.time_unit)
            return {"subject": subject, "serial": serial, "noise": noise, "half_life": half_life}
        pairs = values[np.triu_indices(len(values), 1)].tolist()
        return {"smallest": min(pairs), "largest": max(pairs)} if pairs else {}

    @property
    def correlation_matrix(self) -> Floats | None:
        """The unstructured correlation of the visits at `visit_times`; None for other kinds."""
        return self.estimate.corr_parameters if self.corr == "unstructured" else None

    @property
    def visit_times(self) -> Floats | None:
        return self._sample.visit_times if self.corr == "unstructured" else None

    @cached_property
    def covariance(self) -> Floats:
        return self._safeguard.covariance(self._own_covariance)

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
    def concerns(self) -> dict[str, str]:
        """What a user should know before trusting the fit, by kind; see `named_concerns`."""
        return self.named_concerns(self._names)

    @property
    def _names(self) -> list[str]:
        p, q = self._sample.p, self._sample.q
        return [*(f"x{k + 1}" for k in range(p)), *(f"z{k + 1}" for k in range(q))]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self.concerns.values())

    def named_concerns(self, names: Sequence[str]) -> dict[str, str]:
        """As `concerns`, with these names for the linear columns and then the index columns."""
        found: dict[str, str] = {}
        with np.errstate(all="ignore"), cores_for_passes(self._sample.rows):
            for check in (diagnostics.concerns, self._method.concerns if self.converged else None):
                for kind, message in check(self._subjects, names) if check else ():
                    found[kind] = f"{found[kind]} {message}" if kind in found else message
        if found.keys() & {"flat", "rival"}:  # Each says more.
            found.pop("weak-direction", None)
        return found

    def checks(self, names: Sequence[str] | None = None) -> list[Check]:
        """Each assumption with its verdict, for any method. Only stable-bel warns of all."""
        from blockel.stable.checks.table import every_check

        names = self._names if names is None else names
        with np.errstate(all="ignore"), cores_for_passes(self._sample.rows):
            return every_check(self._subjects, names, self.named_concerns(names))

    @cached_property
    def curves(self) -> tuple[FittedCurve, ...]:
        return tuple(describe_curve(self._blocks, k) for k in range(len(self.estimate.curves)))

    @property
    def index_range(self) -> tuple[float, float]:
        """The smallest and largest z'alpha."""
        return self.curves[0].index_range

    def eta(self, index: ArrayLike, curve: int = 0, group: int = 0) -> Floats:
        """A curve at values of its index. Beyond the fitted range it keeps its value at the end.

        The first curve with groups, or else the first, carries the intercept. The others have a
        mean of zero over the rows.
        """
        self._check_curve(curve, group)
        values, (low, high) = np.asarray(index, float), self.curves[curve].index_range
        points = np.clip((values.ravel() - low) / (high - low), 0, 1)
        matrix = to_curve(self._subjects, curve, group, np.nan_to_num(points))
        found = self.estimate.state[: len(matrix)] @ matrix
        return np.where(np.isnan(points), np.nan, found).reshape(values.shape)

    def critical_value(self, positions: Sequence[int], level: float = 0.95) -> float:
        """The value of `test`'s statistic that bounds the region for these coefficients."""
        check_probability(level)
        return self._reference(free_positions(self._blocks, positions)).critical_value(level)

    def interval(self, position: int, level: float = 0.95) -> Interval:
        """The confidence interval for one coefficient."""
        with cores_for_passes(self._sample.rows):
            critical = self.critical_value([position], level)
            own = self._tester.interval(position, critical, self._own_error(position))
            return self._safeguard.interval(own, position, level)

    def test(self, values: Mapping[int, float], monotone: bool = True) -> Test:
        """Test values for some coefficients, with the others estimated again.

        A profile statistic returns to zero at other roots of the estimating equation. With
        `monotone` it is the highest value met on the way from the estimate, which agrees with
        `interval`, and above 1,000 only a lower bound. Without, it is the value at `values` itself.
        Other statistics follow no way, and ignore `monotone`.
        """
        positions, null = checked(self._blocks, values)
        return self._judged(positions, null, *self._tester.statistic(positions, null, monotone))

    def test_zero(self, position: int) -> Test:
        """As `test` of zero, but quicker for a profile: a p-value under 1e-10 is an upper bound."""
        positions, error = free_positions(self._blocks, [position]), self._own_error(position)
        found = self._tester.against_zero(position, error, self._reference(positions))
        return self._judged(positions, np.zeros(1), *found)

    def test_curve(self, shape: str, curve: int = 0, seed: int = 0) -> Test:
        """Test that a curve is "flat" or "linear" in each of its groups, by any method alike.

        The p-value is at least 0.0005, and NaN if the index has too few values for a departure.
        """
        from blockel.features.shape_tests import test_shape

        self._check_curve(curve, 0)
        return test_shape(self._subjects, curve, shape, seed)

    def recoded(self, weights: ArrayLike) -> tuple["PanelFit", int]:
        """This fit in other linear columns, and where its coefficient weights @ beta stands."""
        sample, estimate, position = recoding.recoded(
            self._sample, self.estimate, np.asarray(weights, float)
        )
        return PanelFit(sample, estimate, self.method, self._method), position

    @cached_property
    def predictor(self) -> Predictor:
        """Call it with `Points` for their linear predictor, and its gradients for `uncertainty`."""
        return Predictor(self._blocks)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        return self._method.uncertainty(self._blocks)

    def estimand(self, points: Points, held: bool = True) -> Estimand:
        """The linear predictor of each point. Any smooth function of those can go to `answers`."""
        return self._safeguard.estimand(Estimand(*self.predictor(points, held)), points, held)

    def answers(self, estimand: Estimand, level: float = 0.95) -> Answers:
        """The one route to the intervals of effects, means and predictions."""
        check_probability(level)
        own = estimand._replace(gradient=estimand.gradient[:, : self._blocks.size])
        return self._safeguard.answers(self.uncertainty.answers(own, level), estimand, level)

    def contrasts(self, weights: Floats, level: float = 0.95) -> tuple[Answers, bool]:
        """For each row of `weights` times beta, by the method's own test; and if all converged."""
        p, quick = self._sample.p, self._method.contrasts
        errors = np.sqrt(variances(self._own_covariance[:p, :p], weights))
        if quick and len(weights) > MANY_CONTRASTS:
            rows = list(quick(self._blocks, weights, level))
        else:
            rows = [
                (fit.interval(k, level), fit.test_zero(k)) for fit, k in map(self.recoded, weights)
            ]
        ends = np.array([(interval.lower, interval.upper, test.p_value) for interval, test in rows])
        converged = all(outcome.converged for row in rows for outcome in row)
        own = Answers(weights @ self.coefficients[:p], errors, *ends.T)
        return self._safeguard.contrasts(own, weights, level), converged

    @property
    def row_weights(self) -> Floats | None:
        """How much each row counts: its weights times its trials. None if all count alike."""
        return self._sample.mass

    def weights(self, values: Mapping[int, float]) -> Floats:
        """Each block's probability under a hypothesis; NaN where no weights can satisfy it."""
        weights = self._tester.weights(*checked(self._blocks, values))
        if weights is None:
            raise InputError(f"{self.method} is not an empirical likelihood method")
        return weights

    def band(
        self,
        level: float = 0.95,
        resamples: int = 200,
        seed: Seed = None,
        grid_size: int = 200,
        threads: int | None = None,
        progress: Callable[[int], object] | None = None,
        linear: ArrayLike | None = None,
        curve: int = 0,
        group: int = 0,
        minus: int | None = None,
    ) -> Band:
        """Bootstrap bands for `eta`, or for eta + x'beta at the values `linear` of x.

        They span the rows of that group. With `minus`, they are for the difference from another
        group, where both have rows. A centred curve ignores `linear`.
        """
        check_probability(level)
        if resamples < 2 or grid_size < 2:
            raise InputError("a band needs at least 2 resamples and 2 grid points")
        generator, at = np.random.default_rng(seed), self._subjects
        low, high = self._shared_range(curve, [group] if minus is None else [group, minus])
        start, stop = self.curves[curve].index_range
        shares = np.linspace(
            (low - start) / (stop - start), (high - start) / (stop - start), grid_size
        )
        matrix = to_curve(at, curve, group, shares, linear)
        if minus is not None:
            matrix -= to_curve(at, curve, minus, shares, linear)
        centre = self.estimate.state[: len(matrix)] @ matrix
        if self._method.refits:
            states = bootstrap.resample(at, resamples, generator, threads, progress)
            if len(states) < max(resamples / 2, 2):
                raise FitError(f"only {len(states)} of {resamples} bootstrap refits converged")
            deviations = bootstrap.aligned(states, at)[:, : len(matrix)] @ matrix - centre
        else:
            steps = bootstrap.first_steps(at, resamples, generator, progress)
            deviations = steps[:, : len(matrix)] @ matrix
        limits = self._method.limits(Curves(at, matrix, centre, deviations, generator), level)
        index = np.linspace(low, high, grid_size)
        return Band(index, centre, *limits, resamples, resamples - len(deviations))

    def _check_curve(self, curve: int, group: int) -> None:
        if curve not in range(len(self.curves)) or group not in range(len(self.curves[curve].edf)):
            raise InputError(f"the model has no curve {curve} with a group {group}")

    def _shared_range(self, curve: int, groups: list[int]) -> tuple[float, float]:
        for group in groups:
            self._check_curve(curve, group)
        index, codes = user_index(self._blocks, curve), self._sample.groups(curve)
        low = max(index[codes == group].min() for group in groups)
        high = min(index[codes == group].max() for group in groups)
        if len(set(groups)) < len(groups) or not low < high:
            raise InputError("a difference needs two groups whose ranges of the index overlap")
        return float(low), float(high)

    @cached_property
    def _tester(self) -> Tester:
        return getattr(_Testers, self._method.statistic)(self)

    @cached_property
    def _safeguard(self) -> Safeguard:
        return self._method.safeguard(self._blocks)

    @cached_property
    def _own_covariance(self) -> Floats:
        return self._method.covariance(self._blocks)

    def _own_error(self, position: int) -> float:
        return float(np.sqrt(self._own_covariance[position, position]))

    def _judged(self, positions: list[int], null: Floats, value: float, converged: bool) -> Test:
        reference = self._reference(positions)
        own = reference.p_value(value)
        if (p_value := self._safeguard.p_value(own, positions, null)) > own:
            value = reference.statistic_at(p_value)
        return Test(value, reference.df, p_value, converged)
