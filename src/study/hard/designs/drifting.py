"""A correlation that changes over time."""

from functools import partial

import numpy as np
from numpy.random import Generator

from study.hard.designs._beside_source import judged
from study.hard.designs._visits import timed

KIND = "rivals"
PAPER = True
SUBJECTS = 80
# From each visit to the next.
STEPS = {"rising": np.linspace(0.1, 0.9, 7), "one break": np.array([0.9] * 3 + [0.01] + [0.9] * 3)}


def drift(rng: Generator, level: float, course: str) -> dict[str, dict[str, float]]:
    """The fit assumes one AR(1) correlation throughout."""
    distance = np.append(0.0, -np.cumsum(np.log(STEPS[course])))
    time = np.tile(np.arange(len(distance), dtype=float), (SUBJECTS, 1))
    matrix = np.exp(-np.abs(np.subtract.outer(distance, distance)))
    return judged(timed(rng, time, matrix, "ar1"), level)


CASES = {course: partial(drift, course=course) for course in STEPS}
