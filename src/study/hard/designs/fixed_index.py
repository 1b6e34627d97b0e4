"""An index that is constant within subjects."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 80)
    x, z = [draw.treatment(40), draw.normal(1)], draw.normal(3, between=1)
    return draw.case(x, z, truth([0.5, 0.5], WEIGHTS, np.sin), corr="exchangeable")
