"""A solution of the estimating equations, and how to reach one from a nearby state."""

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from blockel.errors import FitError, InputError
from blockel.estimation import mixed, unstructured
from blockel.estimation.coordinates import Layout, layout_of
from blockel.estimation.curves import Curve, kernel_terms
from blockel.estimation.matrices import block_diagonal, combined
from blockel.estimation.passes import find_root
from blockel.estimation.sample import Sample
from blockel.estimation.scratch import borrow
from blockel.estimation.weighted_rho import weighted_rho
from blockel.kernels import layout as codes
from blockel.kernels.correlation import HIGHEST_RHO
from blockel.kernels.layout import Floats, Model, Rows
from blockel.kernels.solve import Control

CORRELATIONS = {
    "independence": codes.INDEPENDENCE,
    "exchangeable": codes.EXCHANGEABLE,
    "ar1": codes.AR1,
    "unstructured": codes.UNSTRUCTURED,
    "mixed": codes.MIXED,
}
# These have `Estimate.corr_parameters`, and their rho is only a summary.
RICH = ("unstructured", "mixed")
# Squared length, in standard errors, of the step at which iteration stops.
TOLERANCE = 1e-10
# The same for fits that are only ranked or used as starts.
ROUGH = 1e-3
# Turns between the coefficients and a correlation that the solver does not estimate itself.
MOST_TURNS = 50


@dataclass(frozen=True, eq=False)
class Estimate:
    """A state (see `kernels.layout`) and the model that it belongs to. Small enough to store."""

    state: Floats
    curves: tuple[Curve, ...]
    corr: str = "independence"
    overdispersed: bool = False
    converged: bool = False
    passes: int = 0
    predictor: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    corr_parameters: Floats | None = None  # The unstructured matrix, or the mixture.
    declined: str = ""  # The correlation that gave way to independence, if any.

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__ if name in vars(self)}

    def upgraded(self, sample: Sample) -> "Estimate":
        """An estimate that was pickled when every model had one curve, in today's form."""
        if "curves" in vars(self):
            return self
        fields = dict(vars(self))
        curve = Curve(fields.pop("basis_size"), sample.q, (fields.pop("penalty"),))
        return Estimate(curves=(curve,), **fields)

    @cached_property
    def layout(self) -> Layout:
        return layout_of(tuple([curve.dimensions for curve in self.curves]), len(self.state))

    @property
    def basis_size(self) -> int:
        """The length of gamma."""
        return self.layout.gamma.stop

    def direction(self, number: int) -> Floats:
        return self.state[self.layout.directions[number]]

    def index(self, sample: Sample, number: int) -> Floats:
        """One curve's index in each row, on the solver's scale."""
        return self.direction(number) @ sample.rows.index[sample.columns[number]]

    @property
    def gamma(self) -> Floats:
        return self.state[self.layout.gamma]

    @property
    def theta(self) -> Floats:
        """Standardised beta, then standardised alpha."""
        return self.state[self.layout.theta]

    @property
    def rho(self) -> float:
        return float(self.state[codes.RHO])

    @property
    def overdispersion(self) -> float:
        return float(self.state[codes.OVERDISPERSION])

    @property
    def roughness(self) -> float:
        """The penalty's value, on the scale of the deviance."""
        return float(self.gamma @ self.penalty_matrix @ self.gamma)

    @cached_property
    def penalty_matrix(self) -> Floats:
        return block_diagonal(
            [curve.penalty_matrix(level) for curve in self.curves for level in range(curve.levels)]
        )

    def per_function(self, per_level: Floats) -> Floats:
        """Repeat the row of each level of each curve for each of its basis functions."""
        return np.repeat(per_level, [c.size for c in self.curves for _ in c.penalties], axis=0)

    def with_curve(self, number: int, curve: Curve, gamma: Floats | None = None) -> "Estimate":
        """A start with one curve replaced, and its coefficients if they are given."""
        block, state = self.layout.curves[number], self.state
        if gamma is not None:
            state = np.concatenate((state[: block.start], gamma.ravel(), state[block.stop :]))
        curves = (*self.curves[:number], curve, *self.curves[number + 1 :])
        return replace(self, state=state, curves=curves, converged=False)

    def with_basis(self, sample: Sample, size: int, number: int = 0) -> "Estimate":
        """The same curve, as nearly as another basis allows. Knots follow its present index."""
        old = self.curves[number]
        index = sample.by_trials(self.index(sample, number)) if old.basis else None
        curve, conversion = old.resized(size, index)
        gammas = [combined(self.gamma[block], conversion.T) for block in self.layout.levels[number]]
        return self.with_curve(number, curve, np.array(gammas))

    def oriented(self) -> "Estimate":
        """The same fit with each direction starting positive, its curve mirrored if need be."""
        state = self.state.copy()
        for number, (curve, block) in enumerate(zip(self.curves, self.layout.curves, strict=True)):
            if self.direction(number)[0] < 0:
                state[block] = curve.mirrored(self.state[block])
                state[self.layout.directions[number]] *= -1
        return replace(self, state=state)

    def is_confined(self, sample: Sample) -> bool:
        """See `Model.confined`. It goes with knots that follow the data, and so with whitening."""
        return (self.curves[0].basis if self.curves else sample.whitening) is not None

    def model(self, sample: Sample) -> Model:
        penalty, confined = self.penalty_matrix, self.is_confined(sample)
        if len(self.curves) > 1:
            # The data say nothing of a tie, so any weight on it holds it exactly, with no bias.
            held = self.per_function(sample.ties.centred)
            penalty = penalty + held @ held.T * (sample.size / self.basis_size)
        pieces, terms, knots = kernel_terms(self.curves)
        model = Model(
            sample.family.code,
            correlation_code(self.corr),
            pieces,
            terms,
            penalty,
            _lowest_rho(sample, self.corr, confined),
            knots,
            confined,
        )
        if self.corr in RICH:
            assert self.corr_parameters is not None
            if self.corr == "mixed":
                model = model._replace(mixture=self.corr_parameters)
            else:
                model = model._replace(matrix=self.corr_parameters, visit_times=sample.visit_times)
        elif self.corr == "exchangeable" and sample.dropout:  # The same matrix, by innovations.
            mixture = np.array([self.rho, 0.0, 1 - self.rho, 1.0])
            model = model._replace(correlation=codes.MIXED, mixture=mixture)
        return model

    def deviance(self, sample: Sample, overdispersion: float = 0.0) -> float:
        mean = sample.family.mean(self.predictor)
        each = sample.family.unit_deviance(sample.rows.response, mean, overdispersion)
        return float(sample.weighted(each).sum())


def correlation_code(corr: str) -> int:
    if corr not in CORRELATIONS:
        raise InputError(f"unknown correlation {corr!r}; choose from {', '.join(CORRELATIONS)}")
    return CORRELATIONS[corr]


def _lowest_rho(sample: Sample, corr: str, confined: bool) -> float:
    """The bound that keeps every subject's working correlation positive definite.

    Near it the largest subject takes all the weight. If `confined`, a row of that subject has at
    most twice the weight of a row of an average one.
    """
    if corr == "exchangeable":
        excess = sample.largest_cluster - sample.panel.n_rows / sample.panel.n_subjects
        return -HIGHEST_RHO / max(sample.largest_cluster - 1 + confined * excess, 1)
    if corr == "unstructured":
        return -HIGHEST_RHO
    # A negative number has no real fractional power.
    return -HIGHEST_RHO if corr == "ar1" and sample.has_whole_gaps else 0.0


@cache
def attempts(free: int, rho: bool, overdispersion: bool, tolerance: float) -> tuple[Control, ...]:
    """Solver settings, from quick to cautious."""
    return (
        Control(free, rho, overdispersion, tolerance, 60, 10.0, 0.4, 1.0),
        Control(free, rho, overdispersion, tolerance, 150, 0.1, 0.1, 0.5),
        Control(free, rho, overdispersion, tolerance, 400, 0.001, 0.05, 0.2),
    )


def refine(
    sample: Sample,
    start: Estimate,
    *,
    tolerance: float = TOLERANCE,
    hold_alpha: bool = False,
    patient: bool = True,
    rows: Rows | None = None,
) -> Estimate:
    """Iterate from `start` to a root, on `rows` if they are given."""
    rows = sample.rows if rows is None else rows
    has_rho = start.corr != "independence" and sample.largest_cluster > 1
    if start.corr not in RICH and (sample.case_weights is None or not has_rho):
        return _solved(sample, start, rows, has_rho, tolerance, hold_alpha, patient)
    if start.corr in RICH and start.corr_parameters is None:
        start, _ = _with_correlation(sample, start)
    for _ in range(MOST_TURNS):
        fit = _solved(sample, start, rows, False, tolerance, hold_alpha, patient)
        if not fit.converged or tolerance == np.inf:
            return fit
        start, change = _with_correlation(sample, fit)
        if change < tolerance:
            return fit
    return replace(fit, converged=change < ROUGH)


def _with_correlation(sample: Sample, fit: Estimate) -> tuple[Estimate, float]:
    """With the correlation of its residuals; and about the squared change, in standard errors."""
    residual = sample.family.pearson(sample.rows.response, fit.predictor, fit.overdispersion)
    if sample.panel.trials is not None:
        residual *= np.sqrt(sample.panel.trials)
    if not 0 < residual @ residual < np.inf:
        raise FitError("the fit leaves no residual variation to correlate, or diverged")
    weights = np.ones_like(residual) if sample.case_weights is None else sample.case_weights
    state, old, new = fit.state.copy(), fit.corr_parameters, None
    if fit.corr == "mixed":
        new, change = mixed.fit_mixture(sample.rows, residual, weights, old)
        rho = mixed.correlation_at(new, 1.0)
    elif fit.corr == "unstructured":
        new = unstructured.fit_matrix(sample, residual, weights, confined=fit.is_confined(sample))
        change = np.inf if old is None else sample.panel.n_subjects * ((new - old) ** 2).sum() / 2
        rho = unstructured.mean_correlation(new)
    else:
        rho = weighted_rho(sample, fit.corr, fit.model(sample), residual, weights)
        change = len(residual) * (rho - fit.rho) ** 2
    state[codes.RHO] = rho
    return replace(fit, state=state, corr_parameters=new), change


def _solved(
    sample: Sample,
    start: Estimate,
    rows: Rows,
    update_rho: bool,
    tolerance: float,
    hold_alpha: bool,
    patient: bool,
) -> Estimate:
    model, state = start.model(sample), start.state.copy()
    if update_rho or start.overdispersed:
        model = model._replace(pair_moments=update_rho, excess_moments=start.overdispersed)
    work = borrow(rows, model)
    free = start.layout.linear.stop if hold_alpha else start.layout.size
    controls = attempts(free, update_rho, start.overdispersed, tolerance)
    converged, passes = find_root(rows, model, state, work, controls if patient else controls[:1])
    passes += start.passes
    return replace(start, state=state, converged=converged, passes=passes, predictor=work.predictor)
