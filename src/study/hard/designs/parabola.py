"""A column that acts only through a parabola."""

from numpy.random import Generator

from study.hard.case import Case
from study.hard.replicate import Fitted, Measure, accepts
from study.hard.sampler import Sampler, truth


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, [5] * 100)
    true = truth([1, 0.5], (1, 0, 0), lambda u: 0.4 * u**2)
    return draw.case([draw.normal(2)], draw.normal(3, correlation=0), true)


def _found(fitted: Fitted) -> float:
    """Whether the test finds that the column's weight is not zero."""
    return 1 - accepts(fitted.fit, {len(fitted.case.truth.beta): 0.0}, fitted.settings["level"])


MEASURES = {"found": Measure("weight", "power", "proportion", _found)}
