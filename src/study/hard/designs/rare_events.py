"""A binary outcome that is rare."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 300)
    true = truth([0.5, 0.3], WEIGHTS, lambda u: np.sin(u) - 3.7)
    return draw.case([draw.treatment(150), draw.normal(1)], draw.normal(3), true, "binomial")
