"""Real covariates of workers, in their own units."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._plasmode import centred, cluster_sizes, read_columns
from study.hard.sampler import Sampler, truth

DATA = "psid"


def generate(rng: Generator) -> Case:
    data = read_columns(DATA)
    z = centred(data["education"], data["experience"], data["weeks"])
    x = centred(data["union"] == "yes", data["gender"] == "female")
    true = truth([0.1, -0.4], (4, 1, 0), lambda u: 0.5 * np.tanh(u / 5))
    draw = Sampler(rng, cluster_sizes(data["id"]))
    return draw.case([x], z, true, corr="exchangeable", rho=0.7, spread=0.4)
