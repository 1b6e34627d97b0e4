"""A few rows far out in one index column."""

import math

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.curves import width_at_median
from study.hard.designs._synthetic import WEIGHTS
from study.hard.generate import generate as draw_case
from study.hard.replicate import Fitted, Measure, band_of, fit_case, index_of
from study.hard.sampler import Sampler, truth

OUTLYING_ROWS = 10


def generate(rng: Generator, outlying: int = OUTLYING_ROWS) -> Case:
    """With `outlying=0`, the same data but for those rows."""
    draw = Sampler(rng, [5] * 4000)
    x, z = draw.normal(2), draw.normal(3)
    rows = rng.choice(draw.rows, OUTLYING_ROWS, replace=False)
    distances = rng.lognormal(np.log(10), 0.7, OUTLYING_ROWS)
    z[rows[:outlying], 0] = distances[:outlying]
    return draw.case([x], z, truth([1, 0.5], WEIGHTS, np.tanh))


def _width_ratio(fitted: Fitted) -> float:
    """The band's width over that without the outlying rows."""
    *_, row, settings, rep = fitted
    fit = fit_case(draw_case("outliers", settings["seed"], rep, outlying=0), settings["method"])
    band = band_of(fit, settings, rep) if fit else None
    return row["band_width"] / width_at_median(band, index_of(fit)) if fit and band else math.nan


MEASURES = {"width_ratio": Measure("band", "width_ratio", "median", _width_ratio, needs_band=True)}
