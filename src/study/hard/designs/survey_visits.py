"""Visits sampled by their outcomes."""

from numpy.random import Generator
from scipy import special

from study.hard.case import Case
from study.hard.designs._extensions import errors, kept, usual_case
from study.hard.sampler import Sampler

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """As `survey`, but each visit is sampled by itself."""
    draw = Sampler(rng, [6] * 200)
    treated = draw.treatment(100)
    case = usual_case(draw, treated, corr="exchangeable")
    chance = 0.15 + 0.7 * special.expit(1.5 * (2 * treated - 1) * errors(case))
    return kept(case, rng.random(draw.rows) < chance, weights=1 / chance)
