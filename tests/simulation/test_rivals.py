"""Designs that set the default beside its rivals."""

import math
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from blockel.errors import FitError
from study import shortfalls
from study.hard.designs import assumptions, many_columns
from study.hard.rivals import UNIT, shard, table
from study.hard.summary import summarise

SETTINGS = {"design": "made-up", "method": "rivals", "seed": 1, "level": 0.95}


def test_a_failure_is_counted_and_is_a_miss(monkeypatch, tmp_path):
    lengths = iter([1.0, 2.0, math.inf, None])

    def trial(rng, level):
        if (length := next(lengths)) is None:
            raise FitError("no root")
        return {"default": {"Covered": 1, "Length": length}, "rival": {"Covered": 0}}

    design = SimpleNamespace(CASES={"One, case": trial})
    monkeypatch.setattr(shard, "load_design", lambda name: design)
    shard.write_shard({**SETTINGS, "first": 0, "stop": 4}, tmp_path / "shard.csv")
    summary = summarise(pd.read_csv(tmp_path / "shard.csv"))
    assert table.table(summary).splitlines()[-1] == "| One, case | 4 | 1 | 0.750 (0.000) | 2.000 |"
    cells = pd.DataFrame([{"family": "", "n": 1, "rho": 0, "kappa": 0}])
    assert "| One, case: covered | 0.750 |" in shortfalls.table(cells, summary)


def test_a_bias_is_the_mean_error_in_mean_standard_errors(monkeypatch, tmp_path):
    """An exponential draw is its own standard error. Its errors over that have no finite mean."""

    def trial(rng, level):
        estimate = 2 * rng.exponential()
        return {"default": {"Bias": estimate - 1, f"Bias{UNIT}": estimate}}

    monkeypatch.setattr(shard, "load_design", lambda name: SimpleNamespace(CASES={"One": trial}))
    shard.write_shard({**SETTINGS, "first": 0, "stop": 2500}, tmp_path / "shard.csv")
    summary = summarise(pd.read_csv(tmp_path / "shard.csv")).set_index("measure")
    assert list(summary.index) == ["Failed", "Bias"]
    # The ratio is 1 - 1 / mean, whose error is sd / (mean^2 * sqrt(n)) = 0.01.
    assert summary.loc["Bias", "value"] == pytest.approx(0.5, abs=0.03)
    assert summary.loc["Bias", "mcse"] == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("draw", [assumptions.feedback, lambda rng: assumptions.tied(rng, 0.5)])
def test_the_stated_slope_is_that_of_least_squares_on_many_rows(draw):
    cases = [draw(np.random.default_rng(seed)) for seed in range(100)]
    data = pd.concat([case.data for case in cases])
    assert np.polyfit(data.x, data.y, 1)[0] == pytest.approx(cases[0].slope, abs=0.02)


def test_a_weak_line_in_many_columns_is_fitted_as_the_linear_gee_fits_it():
    found = many_columns.CASES["18 normal, counts, weak line"](np.random.default_rng(0), 0.95)
    assert found["default"]["Error"] == pytest.approx(found["linear GEE"]["Error"], rel=0.15)
