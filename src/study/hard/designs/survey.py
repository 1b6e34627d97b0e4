"""Subjects sampled by their outcomes."""

from numpy.random import Generator
from scipy import special

from study.hard.case import Case
from study.hard.designs._extensions import errors, kept, usual_case
from study.hard.sampler import Sampler

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """Subjects who gain from the treatment are the likeliest to be sampled."""
    draw = Sampler(rng, [4] * 400)
    treated = draw.treatment(200)
    case = usual_case(draw, treated, corr="exchangeable")
    gain = ((2 * treated - 1) * errors(case)).reshape(-1, 4).mean(axis=1)
    chance = (0.15 + 0.7 * special.expit(1.5 * gain))[draw.subject]
    return kept(case, rng.random(draw.n)[draw.subject] < chance, weights=1 / chance)
