"""Several index columns that are nearly collinear."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 100)
    true = truth([1, 0.5], (3, 2, 1, 1, 0, 0), lambda u: np.sin(u / 2))
    return draw.case([draw.normal(2)], draw.normal(6, correlation=0.95), true)
