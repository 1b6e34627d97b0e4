"""Many linear terms and many index columns."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 100)
    true = truth([1, 0.5, -0.5, 0.3, -0.3, 0, 0, 0, 0, 0], (3, 2, -2, 1, -1, 1, 0, 0), np.sin)
    columns = draw.normal(18)
    return draw.case([columns[:, :10]], columns[:, 10:], true)
