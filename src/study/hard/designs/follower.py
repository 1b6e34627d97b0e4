"""A covariate that mostly follows the curve."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [4] * 100)
    true = truth([1, 0.5], WEIGHTS, lambda u: np.sin(1.5 * u))
    z, x = draw.normal(3), draw.normal(2, correlation=0)
    return draw.case([true.eta(z @ true.alpha) + 0.5 * x[:, 0], x[:, 1]], z, true)
