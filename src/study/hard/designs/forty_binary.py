"""A small trial with a binary outcome."""

from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import trial
from study.hard.sampler import Sampler


def generate(rng: Generator) -> Case:
    return trial(Sampler(rng, [5] * 40), "binomial")
