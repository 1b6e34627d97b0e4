"""Profile-BEL: the spline GEE estimate, with empirical likelihood over subjects."""

from collections.abc import Sequence
from dataclasses import replace

from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BASIS_SIZES, BasisChoice, spline_estimates
from blockel.inference.method import Method

METHOD = Method(statistic="likelihood")

INGREDIENTS = ("cap",)
LABELS = {"cap": "Profile-BEL+"}
# Further candidates, up to the basis that stable-bel may reach.
LARGER_SIZES = (16, 20, 30, 50)


def _roomy(sample: Sample, correlations: Sequence[str], choice: BasisChoice) -> dict[str, Estimate]:
    sizes = [*(choice.sizes or BASIS_SIZES), *LARGER_SIZES]
    return spline_estimates(sample, correlations, replace(choice, sizes=sizes))


def without(ingredient: str) -> Method:
    """Without the cap on its basis."""
    return replace(METHOD, estimator=_roomy)
