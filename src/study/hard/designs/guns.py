"""Real covariates of US states; serial correlation."""

import numpy as np
from numpy.random import Generator

from study.hard.case import Case
from study.hard.designs._plasmode import centred, cluster_sizes, read_columns
from study.hard.sampler import Sampler, truth

DATA = "guns"


def generate(rng: Generator) -> Case:
    data = read_columns(DATA)
    logs = [np.log(data[name].astype(float)) for name in ("prisoners", "density", "income")]
    z = centred(*logs, data["afam"], data["male"])
    x = centred(data["law"] == "yes", data["year"].astype(float) / 10)
    true = truth([-0.2, 0.1], (3, 2, 1, 1, 0), lambda u: np.tanh(u / 2))
    draw = Sampler(rng, cluster_sizes(data["state"]))
    return draw.case([x], z / z.std(axis=0), true, rho=0.9, spread=0.3)
