"""stable-bel: Profile-BEL made reliable in small samples. docs/method.md gives the reasons."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice, spline_estimates
from blockel.estimation.smoothing import lightest_penalty, reml_penalty
from blockel.estimation.starts import search
from blockel.inference.bands import Curves, Limits, percentile_limits
from blockel.inference.calibration import deletion_covariance, small_sample_reference
from blockel.inference.method import Method, chi_square, sandwich
from blockel.kernels.layout import Floats

INGREDIENTS = ("penalty", "overdispersion", "calibration", "band")
# Holds the curve steady while the direction is sought, before the data choose the weight.
SEARCH_PENALTY = 5.0
SMOOTHING_ROUNDS = 2
# The band allows for a penalty this far below the best in -2 log REML: one standard error.
REML_RISE = 1.0


def estimates(
    sample: Sample, correlations: Sequence[str], choice: BasisChoice, overdispersion: bool = True
) -> dict[str, Estimate]:
    """Penalised fits on the largest basis. The weight is chosen once, under independence."""
    size = choice.candidates(sample)[-1]
    overdispersed = sample.family.is_count if overdispersion else sample.family.is_overdispersed
    fit = search(sample, size, SEARCH_PENALTY, overdispersed)
    for _ in range(SMOOTHING_ROUNDS):
        start = replace(fit, penalty=reml_penalty(sample, fit))
        fit = refine(sample, start, tolerance=ROUGH, patient=False)
    return {c: refine(sample, replace(fit, corr=c)).oriented(sample) for c in correlations}


def studentised_limits(curves: Curves, level: float) -> Limits:
    """Bands whose width follows the error at each point, smoothing bias included."""
    errors = curves.deviations + _smoothing_bias(curves)
    spread = np.sqrt(np.mean(errors**2, axis=0))
    ratios = np.abs(errors) / spread
    point, whole = (np.quantile(values, level) * spread for values in (ratios, ratios.max(axis=1)))
    centre = curves.estimate
    return centre - point, centre + point, centre - whole, centre + whole


def _smoothing_bias(curves: Curves) -> Floats:
    """For each refit, the bias that the penalty would cause if eta were a random rough curve.

    No refit shows this bias, since all share it. The curve's second differences are drawn with
    the variance that a lighter penalty implies: where the data are weak, REML smooths too much.
    """
    at, estimate = curves.at, curves.at.estimate
    size = estimate.basis_size
    spread = np.sqrt(at.dispersion / lightest_penalty(at.sample, estimate, REML_RISE))
    differences = curves.generator.normal(0.0, spread, (len(curves.deviations), size - 2))
    pull = estimate.penalty * np.diff(np.eye(size), 2, axis=0)
    return differences @ (pull @ at.inverse[:size, : len(curves.to_curve)] @ curves.to_curve)


METHOD = Method(
    statistic="likelihood",
    estimator=estimates,
    covariance=deletion_covariance,
    reference=small_sample_reference,
    limits=studentised_limits,
)


def without(ingredient: str) -> Method:
    """The method with one ingredient put back as Profile-BEL has it."""
    return {
        "penalty": replace(METHOD, estimator=partial(spline_estimates, overdispersion=True)),
        "overdispersion": replace(METHOD, estimator=partial(estimates, overdispersion=False)),
        "calibration": replace(METHOD, covariance=sandwich, reference=chi_square),
        "band": replace(METHOD, limits=percentile_limits),
    }[ingredient]
