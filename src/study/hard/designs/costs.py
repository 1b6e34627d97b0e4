"""Very skewed gamma outcomes."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [4] * 100)
    x, true = [draw.treatment(50), draw.normal(1)], truth([0.3, 0.3], WEIGHTS, np.sin)
    return draw.case(x, draw.normal(3), true, "gamma", spread=1.5)
