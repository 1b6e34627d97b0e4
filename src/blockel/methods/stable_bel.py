"""stable-bel: Profile-BEL made reliable in small samples. docs/method.md gives the reasons."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice
from blockel.estimation.smoothing import reml_penalty
from blockel.estimation.starts import search
from blockel.inference.method import Method

INGREDIENTS = ("penalty", "overdispersion", "calibration")
BASIS_SIZE = 10
SEARCH_PENALTY = 1.0


def estimates(sample, correlations, choice, overdispersion=True):
    size = choice.candidates(sample, [BASIS_SIZE])[-1]
    fit = search(sample, size, SEARCH_PENALTY, overdispersion and sample.family.is_count)
    if size > 2:
        for _ in range(2):
            fit = refine(
                sample,
                replace(fit, penalty=reml_penalty(sample, fit)),
                tolerance=ROUGH,
                patient=False,
            )
    return {corr: refine(sample, replace(fit, corr=corr)).oriented(sample) for corr in correlations}


METHOD = Method(statistic="likelihood", estimator=estimates)


def without(ingredient: str) -> Method:
    return METHOD
