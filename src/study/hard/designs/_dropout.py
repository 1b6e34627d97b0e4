"""Trials that subjects leave."""

import numpy as np
from numpy.random import Generator
from scipy import special

from blockel.arrays import Dropout
from study.hard.case import Case
from study.hard.designs._extensions import kept, usual_case
from study.hard.sampler import Sampler


def dropout(rng: Generator, family: str) -> Case:
    """A low response drives out the treated, and a high one the controls."""
    n, pull = (400, 0.6) if family == "gaussian" else (600, 1.0)
    draw = Sampler(rng, [4] * n)
    treated = draw.treatment(n // 2)
    # Independence leaves the bias whole; for a Gaussian outcome a correlation would repair some.
    corr, rho = ("independence", 0.7) if family == "gaussian" else ("ar1", 0.8)
    case = usual_case(draw, treated * draw.time / 3, family=family, corr="exchangeable", rho=rho)
    y = case.panel.response if family == "gaussian" else 2 * case.panel.response - 1
    design = np.column_stack([np.ones(draw.rows), treated, y, treated * y])
    stayed = rng.random(draw.rows) < special.expit(1.7 + pull * (2 * treated - 1) * y)
    left = np.cumsum(~stayed.reshape(n, 4), axis=1).ravel() - ~stayed
    seen = left == 0
    model = Dropout(design[seen], stayed[seen], draw.time[seen] < 3)
    return kept(case._replace(corr=corr), seen, dropout=model)
