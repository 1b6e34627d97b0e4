import json
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import blockel
from blockel.cli import main
from blockel.kernels.warm_up import warm_up

matplotlib.use("agg")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    warm_up()  # So that no test sees the message about compiling.
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.fixture
def epil():
    return blockel.load_example("epil")


@pytest.fixture
def fit_epil():
    """Fit the usual epil model, with any of its settings replaced."""

    def fit(data, formula="y ~ trt + base + age + si(period)", **settings):
        usual = {"groups": "subject", "time": "period", "family": "poisson"}
        return blockel.fit(formula, data, **usual | {"method": "profile-bel"} | settings)

    return fit


@pytest.fixture
def command(capsys):
    """Run `blockel` in this process."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def simulate():
    """Unequal, irregular visits with beta = (0.5, -0.4) and alpha = (2, -1, 2) / 3."""

    def draw(seed, family="gaussian", subjects=80):
        rng = np.random.default_rng(seed)
        visits = rng.integers(1, 7, subjects)
        subject = np.repeat(np.arange(subjects), visits)
        size = len(subject)
        data = pd.DataFrame(rng.normal(size=(size, 4)), columns=["x", "z1", "z2", "z3"])
        data["id"] = subject
        data["t"] = pd.Series(rng.integers(1, 4, size)).groupby(subject).cumsum()
        data["arm"] = np.where(subject % 2, "treated", "control")
        index = (2 * data.z1 - data.z2 + 2 * data.z3) / 3
        predictor = 0.5 * data.x - 0.4 * (subject % 2) + 1.5 * np.tanh(index)
        predictor += 0.3 * rng.normal(size=subjects)[subject]
        mean = np.exp(predictor)
        data["y"] = {
            "gaussian": rng.normal(predictor, 0.5),
            "binomial": rng.binomial(1, mean / (1 + mean)),
            "poisson": rng.poisson(mean),
            "negative-binomial": rng.negative_binomial(3, 3 / (3 + mean)),
            "gamma": rng.gamma(4, mean / 4),
        }[family]
        return data

    return draw
