"""Stable-BEL: block empirical likelihood made reliable on real data. See docs/method.md."""

from dataclasses import replace
from functools import partial

from blockel.estimation.selection import spline_estimates
from blockel.inference.bands import percentile_limits
from blockel.inference.method import Method, chi_square, sandwich
from blockel.stable.band_limits import studentised_limits
from blockel.stable.checks.panels import is_tied
from blockel.stable.concerns import index_concerns
from blockel.stable.contrasts import linearised_contrasts
from blockel.stable.ladder import ladder_estimates as estimates
from blockel.stable.small_samples import (
    deletion_covariance,
    small_sample_reference,
    small_sample_uncertainty,
)
from blockel.stable.wider import safeguard

INGREDIENTS = ("penalty", "overdispersion", "calibration", "band", "whitening", "likelihood")
LABELS = {"likelihood": "Stable-Wald"}

METHOD = Method(
    statistic="score",
    estimator=estimates,
    covariance=deletion_covariance,
    reference=small_sample_reference,
    limits=studentised_limits,
    refits=False,
    whitens=True,
    concerns=index_concerns,
    uneven_corr="mixed",
    uncertainty=small_sample_uncertainty,
    contrasts=linearised_contrasts,
    safeguard=safeguard,
    distrusts=is_tied,
)


def without(ingredient: str) -> Method:
    """The method with one ingredient put back as Profile-BEL has it, or a Wald statistic."""
    unpenalised = partial(spline_estimates, overdispersion=True)
    return {
        "penalty": replace(METHOD, estimator=unpenalised, concerns=None, distrusts=None),
        "overdispersion": replace(METHOD, estimator=partial(estimates, overdispersion=False)),
        "calibration": replace(METHOD, covariance=sandwich, reference=chi_square, contrasts=None),
        "band": replace(METHOD, limits=percentile_limits, refits=True),
        "whitening": replace(METHOD, whitens=False),
        # The reference already corrects the plain sandwich for leverage.
        "likelihood": replace(METHOD, statistic="wald", covariance=sandwich, contrasts=None),
    }[ingredient]
