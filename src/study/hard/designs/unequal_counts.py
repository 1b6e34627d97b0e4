"""Overdispersed counts in unequal clusters."""

import math

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._synthetic import WEIGHTS, unequal_sizes
from study.hard.replicate import Fitted, Measure, fit_case, linear_record
from study.hard.sampler import Sampler, truth

# An interval this many times as long as under independence has been spoilt by the correlation.
STRETCHED = 1.5


def generate(rng: Generator) -> Case:
    draw = Sampler(rng, unequal_sizes(rng, 60))
    x = [draw.treatment(30), draw.normal(1)]
    true = truth([0.3, 0.3], WEIGHTS, lambda u: 1 + 0.7 * np.sin(u))
    return draw.case(x, draw.normal(3), true, "poisson", "exchangeable", rho=0.8, spread=1.0)


def _stretched(fitted: Fitted) -> float:
    case, fit, row, settings, _ = fitted
    twin = fit_case(case._replace(corr="independence"), fit.method)
    record = linear_record(twin, case.truth, settings["level"]) if twin else {}
    lengths = row["beta_length"], record.get("beta_length", math.nan)
    return math.nan if np.isnan(lengths).any() else int(lengths[0] > STRETCHED * lengths[1])


MEASURES = {"stretched": Measure("beta", "stretched", "proportion", _stretched)}
