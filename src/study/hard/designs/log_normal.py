"""Log-normal columns, a plateau and a confounder."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw, mean = Sampler(rng, [4] * 500), np.exp(0.5)
    origin = mean * sum(WEIGHTS) / np.linalg.norm(WEIGHTS)  # Undoes the centring of the columns.
    true = truth([1, 0.5], WEIGHTS, lambda u: -4 * np.exp(-1.5 * np.maximum(u + origin, 0)))
    z, x = np.exp(draw.normal(3)) - mean, draw.normal(2, correlation=0)
    confounder = np.log(z @ true.alpha + origin) + 0.5 * x[:, 0]
    return draw.case([confounder, x[:, 1]], z, true)
