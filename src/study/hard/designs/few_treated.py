"""A tenth treated, and with twice the spread."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 60)
    treated, true = draw.treatment(6), truth([0.5, 0.5], WEIGHTS, np.sin)
    return draw.case([treated, draw.normal(1)], draw.normal(3), true, spread=1 + treated)
