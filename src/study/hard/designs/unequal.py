"""Clusters of very unequal size."""

from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import trial, unequal_sizes
from study.hard.sampler import Sampler


def generate(rng: Generator) -> Case:
    return trial(Sampler(rng, unequal_sizes(rng, 60)), "gaussian", "exchangeable")
