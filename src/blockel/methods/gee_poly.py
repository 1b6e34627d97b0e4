"""GEE-Poly: a polynomial in the index for eta, with sandwich intervals."""

from collections.abc import Sequence

from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice, spline_estimates
from blockel.inference.method import Method

DEGREE = 2


def estimates(sample: Sample, correlations: Sequence[str], _: BasisChoice) -> dict[str, Estimate]:
    # Up to four basis functions have no interior knot, so they span the polynomials.
    return spline_estimates(sample, correlations, BasisChoice([DEGREE + 1]))


METHOD = Method(statistic="wald", estimator=estimates)
