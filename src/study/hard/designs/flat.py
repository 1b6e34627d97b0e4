"""A flat curve, so that no direction is true."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 100)
    return draw.case([draw.normal(2)], draw.normal(3), truth([1, 0.5], (0, 0, 0), np.zeros_like))
