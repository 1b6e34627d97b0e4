"""Two indices, one of them a parabola."""

from dataclasses import replace

from numpy.random import Generator

from blockel.arrays import CurveTerm
from study.hard.case import Case
from study.hard.designs._extensions import TRUTH
from study.hard.sampler import Sampler

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """The second curve is a parabola, in columns that are correlated with the first's."""
    draw = Sampler(rng, [5] * 100)
    x, z = [draw.treatment(50), draw.normal(1)], draw.normal(5)
    second = (z[:, 3:] @ [0.6, -0.8]) ** 2 / 2
    case = draw.case(x, z[:, :3], TRUTH._replace(rest=second - second.mean()))
    terms = CurveTerm(3), CurveTerm(2)
    return case._replace(panel=replace(case.panel, index=z, curve_terms=terms))
