"""What is recorded of one method in one replication of a hard design."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from blockel.arrays import Band, PanelFit, fit_panel
from blockel.errors import BlockelError, FitError
from blockel.panel import Floats
from study.concerns import warned
from study.hard import curves
from study.hard.alternatives import alternatives, is_weighted, symmetric_error
from study.hard.case import Case, Truth
from study.hard.designs import load_design
from study.hard.generate import generate, streams
from study.simulation.plan import Settings

Row = dict[str, float]

# A working correlation this high is at the cap that keeps its matrix invertible.
CAPPED = 0.99 - 1e-9


class Fitted(NamedTuple):
    """A replication whose fit converged. `row` holds its usual records."""

    case: Case
    fit: PanelFit
    row: Row
    settings: Settings
    rep: int


class Measure(NamedTuple):
    """A design's own record, which `take` finds, and its row in the summary."""

    target: str
    measure: str
    summary: Literal["mean", "median", "proportion"]
    take: Callable[[Fitted], float]
    needs_band: bool = False


def replicate(settings: Settings, rep: int) -> Row:
    """Fit one replication with default options. What was sought and not found is NaN.

    The first `settings["lengths"]` replications get the weights' intervals end to end, and the
    first `settings["bands"]` get a band.
    """
    name, level = settings["design"], settings["level"]
    case = generate(name, settings["seed"], rep)
    own = {
        record: measure.take
        for record, measure in getattr(load_design(name), "MEASURES", {}).items()
        if rep < settings["bands"] or not measure.needs_band
    }
    row = dict.fromkeys([*_sought(case, settings, rep), *own], math.nan)
    row |= {"subjects": case.panel.n_subjects, "rows": case.panel.n_rows}
    row |= _alternatives(case, settings["method"], level)
    fit = fit_case(case, settings["method"])
    if fit is None:
        return row | {"converged": 0}
    true, index = oriented(case, index_of(fit)), index_of(fit)
    row |= {"converged": 1, "warned": warned(fit), "capped": int(fit.rho >= CAPPED)}
    row |= {"edf": fit.edf, "basis_size": fit.basis_size}
    row["curve_error"] = curves.error(case, fit.eta(index))
    # Positive if the zero weight is drawn to the side of the true weights.
    row["zero_error"] = fit.coefficients[fit.curves[0].positions[-1]] * (
        1 if true is case.truth else -1
    )
    row |= linear_record(fit, true, level) | weight_records(
        fit, true, level, rep < settings["lengths"]
    )
    if "joint_covered" in row:
        row["joint_covered"] = accepts(fit, dict(enumerate([*true.beta, *true.alpha])), level)
    if "band_covered" in row and (band := band_of(fit, settings, rep)):
        times = case.panel.index[:, -1]
        target = (
            (times, times, true.gap) if true.gap else (index, case.columns @ true.alpha, true.eta)
        )
        row |= curves.band_record(band, *target)
    if "symmetric_error" in row:
        weights = fit.dropout.weights if fit.dropout else np.asarray(case.panel.weights)
        row["symmetric_error"] = symmetric_error(case, weights)
    if "default_error" in row:
        row["default_error"] = row["beta_error"]
    fitted = Fitted(case, fit, row, settings, rep)
    return row | {record: take(fitted) for record, take in own.items()}


def oriented(case: Case, fitted_index: Floats) -> Truth:
    """The truth with the sign of the fitted index: (alpha, eta(u)) is (-alpha, eta(-u))."""
    true = case.truth
    if (fitted_index - fitted_index.mean()) @ case.columns @ true.alpha >= 0:
        return true
    return true._replace(alpha=-true.alpha, eta=lambda index: true.eta(-index))


def _sought(case: Case, settings: Settings, rep: int) -> Iterator[str]:
    yield from ("warned", "capped", "edf", "basis_size", "curve_error", "zero_error")
    yield from ("beta_error", "beta_length", "beta_covered", "weight_covered", "zero_covered")
    if case.truth.alpha.any():
        yield "joint_covered"
    if is_weighted(case) and case.family == "gaussian":
        yield "symmetric_error"
    if case.corr is None:
        yield "default_error"
    if rep < settings["lengths"]:
        yield from ("weight_length", "zero_length", "weight_agreed", "zero_agreed")
    if rep < settings["bands"]:
        yield from ("band_covered", "shape_covered", "band_width")


def fit_case(case: Case, method: str) -> PanelFit | None:
    try:
        fit = fit_panel(case.panel, case.family, None, case.corr, method)
    except BlockelError:
        return None
    return fit if fit.converged else None


def _alternatives(case: Case, method: str, level: float) -> Row:
    """For each, the error in the first linear coefficient; without the weights, coverage too."""
    row, true = {}, case.truth.beta[0]
    for name, other in alternatives(case):
        fit = fit_case(other, method)
        row[f"{name}_error"] = fit.coefficients[0] - true if fit else math.nan
        if name == "unweighted":
            row["unweighted_covered"] = accepts(fit, {0: true}, level) if fit else math.nan
    return row


def linear_record(fit: PanelFit, true: Truth, level: float) -> Row:
    """The first linear coefficient, which each design makes the hard one."""
    row, interval = {"beta_error": fit.coefficients[0] - true.beta[0]}, fit.interval(0, level)
    if interval.converged:
        row["beta_covered"] = int(interval.lower <= true.beta[0] <= interval.upper)
        row["beta_length"] = interval.upper - interval.lower
    return row


def weight_records(fit: PanelFit, true: Truth, level: float, with_lengths: bool) -> Row:
    """The second weight, and the last, which is zero. A test costs a third of an interval."""
    row = {}
    for target, column in (("weight", 1), ("zero", len(true.alpha) - 1)):
        position, value = len(true.beta) + column, true.alpha[column]
        row[f"{target}_covered"] = accepted = accepts(fit, {position: value}, level)
        if with_lengths and (interval := fit.interval(position, level)).converged:
            row[f"{target}_length"] = interval.upper - interval.lower
            row[f"{target}_agreed"] = int(accepted == (interval.lower <= value <= interval.upper))
    return row


def accepts(fit: PanelFit, values: dict[int, float], level: float) -> float:
    """With every coefficient given there is nothing to profile, and so no path to follow."""
    test = fit.test(values, monotone=len(values) == 1)
    return int(test.p_value >= 1 - level) if test.converged else math.nan


def band_of(fit: PanelFit, settings: Settings, rep: int) -> Band | None:
    """Of the first curve; or, if the last has groups, of their difference."""
    seed = streams(settings["design"], settings["seed"], rep)[1]
    last = len(fit.curves) - 1
    gap: dict[str, Any] = (
        {"curve": last, "group": 1, "minus": 0} if fit.curves[last].edf[1:] else {}
    )
    try:
        return fit.band(settings["level"], settings["resamples"], seed, threads=1, **gap)
    except FitError:
        return None


def index_of(fit: PanelFit) -> Floats:
    weights = fit.coefficients[list(fit.curves[0].positions)]
    return fit.panel.index[:, : len(weights)] @ weights
