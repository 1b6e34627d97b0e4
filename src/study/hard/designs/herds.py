"""Overdispersed binomial counts."""

import numpy as np
from numpy.random import Generator
from scipy import special

from blockel.panel import Panel
from study.hard.case import Case
from study.hard.designs._extensions import TRUTH
from study.hard.sampler import Sampler

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """Beta-binomial counts, whose chances are correlated within a herd."""
    draw = Sampler(rng, [4] * 60)
    x, z = np.column_stack([draw.treatment(30), draw.normal(1)]), draw.normal(3)
    mean = special.expit(x @ TRUTH.beta + TRUTH.eta(z @ TRUTH.alpha))
    ranks = special.ndtr(draw.latent("exchangeable", 0.5))
    trials = rng.integers(2, 41, draw.rows)
    successes = rng.binomial(trials, special.betaincinv(8 * mean, 8 * (1 - mean), ranks))
    panel = Panel.from_arrays(successes / trials, x, z, draw.subject, draw.time, trials=trials)
    return Case(panel, TRUTH, "binomial", "exchangeable")
