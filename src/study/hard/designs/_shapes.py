"""A curve that is flat, straight or bent, in settings that are easy and that are not."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case, Curve, Truth
from study.hard.designs._synthetic import unequal_sizes
from study.hard.sampler import Sampler, truth

SHAPES: dict[str, Curve] = {"flat": np.zeros_like, "straight": lambda u: u / 2, "tanh": np.tanh}


def trial(rng: Generator, shape: str, family: str) -> Case:
    draw = Sampler(rng, [4] * 120)
    x, spread = [draw.treatment(60), draw.normal(1)], 1.0 if family == "gaussian" else 0.6
    return draw.case(x, draw.normal(3), _truth(shape, (2, 1, 0)), family, spread=spread)


def small(rng: Generator, shape: str) -> Case:
    """Thirty subjects, each with one value of the index, and a spread that follows a column."""
    draw = Sampler(rng, [5] * 30)
    x, z = [draw.treatment(15), draw.normal(1)], draw.normal(3, between=1)
    return draw.case(x, z, _truth(shape, (2, 1, 0)), spread=np.exp(0.3 * z[:, 0]))


def skewed(rng: Generator, shape: str) -> Case:
    """Overdispersed counts in unequal clusters, and six skewed, correlated columns."""
    draw = Sampler(rng, unequal_sizes(rng, 80))
    x, z = [draw.treatment(40), draw.normal(1)], np.exp(draw.normal(6, correlation=0.6) / 2) - 1
    return draw.case(x, z, _truth(shape, (3, 2, 1, 0, 0, 0)), "poisson", "exchangeable")


def _truth(shape: str, weights: tuple[int, ...]) -> Truth:
    return truth([0.5, 0.3], [weight * (shape != "flat") for weight in weights], SHAPES[shape])
