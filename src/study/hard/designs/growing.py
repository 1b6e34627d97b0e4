"""Clusters that grow with the sample."""

from functools import partial

from numpy.random import Generator

from study.hard.designs._beside_source import judged
from study.hard.designs._synthetic import trial
from study.hard.sampler import Sampler

KIND = "rivals"
PAPER = True


def square(rng: Generator, level: float, size: int) -> dict[str, dict[str, float]]:
    """As many visits as subjects. A subject's level never fades, so visits cannot replace them."""
    return judged(trial(Sampler(rng, [size] * size), "gaussian", "exchangeable"), level)


CASES = {f"n = m = {size}": partial(square, size=size) for size in (15, 30, 60)}
