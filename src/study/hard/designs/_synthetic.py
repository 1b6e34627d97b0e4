"""What the designs with simulated covariates share.

Index columns have mean zero, so that an error in the direction does not shift the index.
"""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.sampler import Sampler, truth

WEIGHTS = (2, 1, 0)


def trial(draw: Sampler, family: str, corr: str = "ar1") -> Case:
    x = [draw.treatment(draw.n // 2), draw.normal(1)]
    return draw.case(x, draw.normal(3), truth([0.5, 0.5], WEIGHTS, np.sin), family, corr)


def unequal_sizes(rng: Generator, n: int) -> np.ndarray:
    """Log-normal: half the subjects have at most four rows, and the largest has dozens."""
    return np.minimum(np.ceil(rng.lognormal(np.log(4), 1.1, n)), 100).astype(int)
