"""Visits at random times."""

from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._visits import noisy

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """Visits at random times."""
    return noisy(rng, rng.exponential(size=(80, 6)))
