"""The study of effects, predictions and curve tests: its truth, and what it records."""

import math

import numpy as np
import pandas as pd
import pytest

import blockel
from study.hard.answers import shard
from study.hard.as_user import true_effect
from study.hard.generate import generate
from study.hard.summary import MEASURES

SETTINGS = {"seed": 1, "level": 0.95}


def test_the_true_effects_have_their_closed_forms():
    case = generate("straight-counts", 1, 0)
    (beta, alpha, *_), x, z = case.truth, case.panel.linear, case.panel.index
    data = pd.DataFrame(np.c_[x, z], columns=["x0", "x1", "z0", "z1", "z2"])
    mean = np.exp(x @ beta + z @ alpha / 2)
    untreated = mean / np.exp(beta[0] * x[:, 0])
    expected = [np.expm1(beta[0]) * untreated.mean(), alpha[0] / 2 * mean.mean(), 0]
    assert [true_effect(case, data, name) for name in ("x0", "z0", "z2")] == pytest.approx(expected)


def test_a_wrong_truth_is_not_covered():
    case = generate("tanh-gaussian", 1, 0)
    wrong = case.truth._replace(beta=-case.truth.beta, alpha=case.truth.alpha[::-1])
    row = shard._record(case._replace(truth=wrong), 0.95)
    assert row.keys() == set(shard.RECORDS) <= MEASURES.keys()
    assert max(value for name, value in row.items() if name.endswith("covered")) < 0.4
    assert row["flat"] == 1


def test_a_failed_fit_keeps_its_row(monkeypatch):
    def fail(*_, **__):
        raise blockel.FitError("no root")

    monkeypatch.setattr(blockel, "fit", fail)
    row = shard.replicate(SETTINGS | {"design": "sixteen"}, 0)
    assert row["converged"] == 0
    assert all(math.isnan(row[name]) for name in shard.RECORDS)
