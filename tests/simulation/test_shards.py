"""Shards, and the summary of their rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from blockel.errors import FitError
from study.simulation import collect, measures, plan, shard
from study.simulation.representative import median_replication
from study.simulation.summary import summarise

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "config/config.yaml").read_text())
CELL = {"family": "poisson", "n": 60, "rho": 0.3, "kappa": 0.0}
LABELS = {"design": "main", **CELL, "method": "m", "corr": "ar1"}


def jobs(shard_size):
    design = CONFIG["designs"]["main"] | {key: [value] for key, value in CELL.items()}
    fitting = CONFIG["fitting"] | {"resamples": 10}
    designs = {"main": design | {"replications": 3, "intervals": ["beta1"]}}
    return plan.jobs(CONFIG | {"designs": designs, "fitting": fitting, "shard_size": shard_size})


def run(folder, shard_size, share):
    estimates, shards = jobs(shard_size)
    paths = {job.key: folder / job.key.replace("/", "_") for job in estimates + shards}
    for job in estimates:
        shard.write_estimates(job.settings, paths[job.key])
    for job in shards:
        shard.write_shard(job.settings, paths[job.key], paths.get(job.shared) if share else None)
    collect.write_replications([paths[job.key] for job in shards], folder / "all.csv")
    return (folder / "all.csv").read_bytes()


def test_rows_depend_neither_on_sharding_nor_on_sharing(tmp_path):
    assert run(tmp_path, 3, share=True) == run(tmp_path, 2, share=False)
    table = collect.read_replications(tmp_path / "all.csv").set_index(["method", "corr", "rep"])
    assert len(table) == 5 * 3 * 3
    beta = table["beta1"].sort_index()
    assert beta["profile-bel"].equals(beta["gee-wald"])
    assert beta["naive-el", "ar1"].equals(beta["profile-bel", "independence"])


def test_a_failed_fit_keeps_its_row(monkeypatch):
    real = shard.fit_correlations

    def failing(panel, family, link, correlations, *rest):
        if "ar1" in correlations:
            raise FitError("singular")
        return real(panel, family, link, correlations, *rest)

    monkeypatch.setattr(shard, "fit_correlations", failing)
    summary = summarise(pd.DataFrame(shard.shard_rows(jobs(3)[1][2].settings)), 0.95)
    converged = summary[summary["measure"] == "converged"].set_index("corr")["value"]
    assert converged.to_dict() == {"ar1": 0.0, "exchangeable": 1.0, "independence": 1.0}


def test_measures_of_a_table_worked_by_hand():
    table = pd.DataFrame(
        LABELS
        | {
            "converged": [1, 1, 1, 0],
            "beta1": [1.1, 0.7, 1.5, np.nan],
            "beta1_true": [1, 1, 1, np.nan],
            "beta1_lower": [0.9, 0.5, 0.8, np.nan],
            "beta1_upper": [1.3, 0.9, np.inf, np.nan],
            "beta1_open": [0, 0, 1, np.nan],
            "joint_p": [0.5, 0.04, 0.0, np.nan],
        }
    )
    summary = summarise(table, 0.95).set_index(["target", "measure"])
    expected = {
        ("beta1", "bias"): (0.1, 0.4 / 3**0.5, 1),
        ("beta1", "coverage"): (2 / 3, (2 / 27) ** 0.5, 1),
        ("beta1", "length"): (0.4, 0, 2),
        ("theta", "coverage"): (1 / 3, (2 / 27) ** 0.5, 1),
        ("fit", "converged"): (0.75, (3 / 64) ** 0.5, 0),
    }
    for key, values in expected.items():
        assert summary.loc[key, ["value", "mcse", "failed"]].tolist() == pytest.approx(values)
    assert summary.loc[("beta1", "rmse"), "value"] == pytest.approx((0.35 / 3) ** 0.5)
    assert (summary["reps"] == 4).all()


@pytest.mark.parametrize(
    "summary", [measures.mean, measures.root_mean, measures.quantile(0.5), measures.quantile(0.9)]
)
def test_monte_carlo_errors_match_the_spread_over_studies(summary):
    studies = np.random.default_rng(0).chisquare(1, size=(1000, 200))
    values, errors = np.transpose([summary(study) for study in studies])
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_the_representative_is_the_lower_median():
    table = pd.DataFrame(LABELS | {"rep": range(5), "ise": [9, np.nan, 1, 3, 2]})
    assert median_replication(table, CELL, "m", "ar1") == 4


def test_varied_settings_are_columns_and_a_usual_value_keeps_its_cells_data(tmp_path):
    plain = {key: [value] for key, value in CELL.items()}
    plain |= {"replications": 2, "methods": ["gee-wald"], "corr": ["ar1"]}
    vary = {"visits": [5, 3], "tail_df": [None], "beta": [[1.0, -1.0, 0.5]], "treatment": [False]}
    shards = plan.jobs(CONFIG | {"designs": {"plain": plain, "varied": plain | {"vary": vary}}})[1]
    paths = [tmp_path / job.key.replace("/", " ") for job in shards]
    for job, path in zip(shards, paths, strict=True):
        shard.write_shard(job.settings, path)
    collect.write_replications(paths, tmp_path / "all.csv")
    summary = summarise(collect.read_replications(tmp_path / "all.csv"), 0.95)
    bias = summary.query("target == 'beta1' and measure == 'bias'").set_index("visits")
    assert bias.loc["5", "value"] == bias.loc["", "value"] != bias.loc["3", "value"]
    assert bias.loc["3", ["beta", "tail_df", "treatment"]].tolist() == ["1_-1_0.5", "none", "false"]
