"""GEE-Poly: a polynomial in the index for eta, with sandwich intervals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice, spline_estimates
from blockel.inference.method import Method

DEGREE = 2
INGREDIENTS = ("bend",)
LABELS = {"bend": "Linear GEE"}


def estimates(
    sample: Sample, correlations: Sequence[str], _: BasisChoice, degree: int = DEGREE
) -> dict[str, Estimate]:
    # Up to four basis functions have no interior knot, so they span the polynomials.
    return spline_estimates(sample, correlations, BasisChoice([degree + 1]))


METHOD = Method(statistic="wald", estimator=estimates)


def without(ingredient: str) -> Method:
    """Without its bend, it is a linear GEE."""
    return replace(METHOD, estimator=partial(estimates, degree=1))
