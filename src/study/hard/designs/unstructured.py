"""Unstructured, with missed visits."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._extensions import kept
from study.hard.designs._visits import timed

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """Alternate visits are the most alike, and some are missed."""
    lag = np.abs(np.subtract.outer(range(5), range(5)))
    time = np.tile(np.arange(5.0), (80, 1))
    case = timed(rng, time, np.array([1, 0.2, 0.7, 0.2, 0.5])[lag], "unstructured")
    return kept(case, rng.random(time.size) < 0.85)
