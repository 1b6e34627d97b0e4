"""Link functions. `kernels.links` has their compiled form, joined to a variance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from blockel.kernels.layout import Floats


class Link(NamedTuple):
    """The inverse link, its derivative, and the link."""

    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    linked: Callable[[Floats], Floats]


def _growth(predictor: Floats) -> Floats:
    return np.exp(np.minimum(predictor, 600.0))


LINKS = {
    "identity": Link(lambda u: u, np.ones_like, lambda mean: mean),
    "log": Link(_growth, _growth, np.log),
    "logit": Link(special.expit, lambda u: special.expit(u) * special.expit(-u), special.logit),
    "probit": Link(special.ndtr, lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi), special.ndtri),
    "cloglog": Link(
        lambda u: -np.expm1(-_growth(u)),
        lambda u: _growth(u) * np.exp(-_growth(u)),
        lambda mean: np.log(-np.log1p(-mean)),
    ),
}
