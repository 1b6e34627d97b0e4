"""An index, and a curve for each arm."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from blockel.arrays import CurveTerm
from blockel.panel import Floats
from study.hard.case import Case
from study.hard.designs._extensions import TRUTH
from study.hard.sampler import Sampler

KIND = "extensions"


def generate(rng: Generator) -> Case:
    """A binary outcome, with an index and a curve in time for each of two arms."""
    draw = Sampler(rng, [6] * 200)
    arm, z = draw.treatment(100).astype(np.int64), draw.normal(3)
    time = draw.time + rng.uniform(-0.3, 0.3, draw.rows)
    level = TRUTH.eta(z @ TRUTH.alpha).mean()  # The curves of the arms carry it.

    def gap(time: Floats) -> Floats:
        return np.sin(time / 2)

    true = TRUTH._replace(
        eta=lambda index: TRUTH.eta(index) - level, rest=arm * gap(time) - time / 5, gap=gap
    )
    case = draw.case([draw.normal(2)], z, true, "binomial")
    terms, index = (CurveTerm(3), CurveTerm(1, arm)), np.column_stack([z, time])
    return case._replace(panel=replace(case.panel, index=index, curve_terms=terms))
