"""Several turns, and a covariate that follows them."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [4] * 2000)
    true = truth([1, 0.5], WEIGHTS, lambda u: 0.5 * u + np.sin(3 * u))
    z, x = draw.normal(3), draw.normal(2, correlation=0)
    follower = true.eta(z @ true.alpha) + x[:, 0]
    return draw.case([follower, x[:, 1]], z, true)
