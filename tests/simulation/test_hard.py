"""The hard designs: their truth, what is measured of a fit, and how it is summarised."""

import hashlib
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from scipy import special

import blockel
from blockel.arrays import Band
from study.hard import catalogue, curves, plan, replicate
from study.hard.gam import shard as gam
from study.hard.gam.mgcv import mgcv_version
from study.hard.generate import generate
from study.hard.rows import write_replications
from study.hard.sampler import Sampler
from study.hard.shard import write_shard
from study.hard.summary import median, summarise

ROOT = Path(__file__).parents[2]
SETTINGS = {"design": "forty", "method": "stable-bel", "seed": 1, "level": 0.95}
SETTINGS |= {"lengths": 1, "bands": 1, "resamples": 20}


@pytest.fixture
def config():
    return yaml.safe_load((ROOT / "config/config.yaml").read_text())


@pytest.mark.parametrize("kind", ["designs", "extensions", "answers", "rivals"])
def test_every_design_is_in_the_calibration_or_is_the_papers_own(config, kind):
    own = {name for name in catalogue.names(kind) if catalogue.catalogue()[name].is_for_paper}
    assert set() < set(catalogue.names(kind)) - own <= set(config["hard_calibration"][kind])
    assert own <= set(config["hard"].get(kind, []))


@pytest.mark.parametrize(
    ("name", "row"),
    [("parabola", ("weight", "power")), ("unequal-counts", ("beta", "stretched"))],
)
def test_a_designs_own_measure_reaches_the_summary(name, row, tmp_path):
    write_shard({**SETTINGS, "design": name, "first": 0, "stop": 2}, tmp_path / "shard.csv")
    summary = summarise(pd.read_csv(tmp_path / "shard.csv")).set_index(["target", "measure"])
    assert summary.loc[row, ["value", "reps", "failed"]].tolist() == [name == "parabola", 2, 0]


@pytest.mark.parametrize("name", catalogue.names())
def test_the_marginal_model_is_true(name):
    """Each subject's residuals about the stated mean are unrelated to every column."""
    scores = []
    while len(scores) < 3 or sum(map(len, scores)) < 2000:
        panel, truth, family, _ = generate(name, 7, len(scores))
        curve = truth.eta(panel.index @ truth.alpha)
        link = {"gaussian": lambda value: value, "binomial": special.expit}.get(family, np.exp)
        residuals = panel.response - link(panel.linear @ truth.beta + curve)
        columns = np.column_stack([np.ones(panel.n_rows), curve + 1, panel.linear, panel.index])
        scores.append(np.add.reduceat(columns * residuals[:, None], panel.starts[:-1]))
    total = np.concatenate(scores)
    assert np.abs(total.sum(axis=0) / np.sqrt((total**2).sum(axis=0))).max() < 4
    assert truth.alpha[-1] == 0
    assert np.linalg.norm(truth.alpha) == pytest.approx(float(name != "flat"))


@pytest.mark.parametrize(("corr", "at_lag_two"), [("ar1", 0.36), ("exchangeable", 0.6)])
def test_the_latent_series_has_the_stated_correlation(corr, at_lag_two):
    latent = Sampler(np.random.default_rng(0), [3] * 20_000).latent(corr, 0.6).reshape(-1, 3)
    assert np.cov(latent.T)[0] == pytest.approx([1, 0.6, at_lag_two], abs=0.03)


def test_the_data_depend_on_the_design_the_seed_and_the_replication():
    keys = [("forty", 1, 0), ("forty", 1, 0), ("forty", 2, 0), ("forty", 1, 1), ("flat", 1, 0)]
    first, again, *others = (generate(*key).panel.index[0, 0] for key in keys)
    assert first == again
    assert len({first, *others}) == 4


def test_only_the_outlying_rows_differ_from_the_clean_data():
    dirty, clean = (generate("outliers", 1, 0, **kw).panel for kw in ({}, {"outlying": 0}))
    assert dirty.n_rows == 20_000
    assert np.count_nonzero(dirty.index != clean.index) == 10
    assert np.count_nonzero(dirty.response != clean.response) == 10


@pytest.mark.parametrize(("name", "group"), [("guns", "state"), ("psid", "id")])
def test_a_plasmode_design_keeps_the_real_subjects_of_the_documented_file(name, group):
    data, panel = blockel.load_example(name), generate(name, 1, 0).panel
    assert (panel.n_subjects, panel.n_rows) == (data[group].nunique(), len(data))
    assert (panel.time == data["year"] - data["year"].min()).all()
    assert np.corrcoef(panel.index[:, -1], data.iloc[:, -1])[0, 1] == pytest.approx(1)
    content = (ROOT / f"src/blockel/data/{name}.csv").read_bytes()
    assert hashlib.sha256(content).hexdigest() in (ROOT / "data/README.md").read_text()


def test_a_mirrored_index_is_the_same_model():
    case = generate("log-normal", 1, 0)
    index = case.panel.index @ case.truth.alpha
    assert replicate.oriented(case, index + 100) is case.truth
    mirrored = replicate.oriented(case, 100 - index)
    assert mirrored.alpha == pytest.approx(-case.truth.alpha)
    assert mirrored.eta(-index) == pytest.approx(case.truth.eta(index))


def test_the_curve_and_its_band_are_judged_in_the_middle_of_the_rows():
    index = np.linspace(-1, 1, 201)

    def covered(centre, fitted=index):
        band = Band(fitted, centre, centre, centre, centre - 0.1, centre + 0.1, 20, 0)
        record = curves.band_record(band, fitted, index, lambda u: u)
        assert record["band_width"] == pytest.approx(0.2)
        return record["band_covered"], record["shape_covered"]

    assert covered(index + (np.abs(index) > 0.91)) == (1, 1)
    assert covered(index + (index > 0.89)) == (0, 0)
    assert covered(index, fitted=2 * index) == (0, 1)

    case = generate("forty", 1, 0)
    true = case.panel.index @ case.truth.alpha
    fitted = case.truth.eta(true) + np.where(true == true.max(), 50, 0.3)
    assert curves.error(case, fitted) == pytest.approx(0.3)


def test_a_failed_fit_counts_as_a_miss(monkeypatch, tmp_path):
    def fail_second(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise blockel.FitError("no solution")
        return fit_panel(*arguments)

    calls, fit_panel = [], replicate.fit_panel
    monkeypatch.setattr(replicate, "fit_panel", fail_second)
    # At this level every interval that exists covers.
    write_shard({**SETTINGS, "level": 0.9999, "first": 0, "stop": 4}, tmp_path / "shard.csv")
    summary = summarise(pd.read_csv(tmp_path / "shard.csv")).set_index(["target", "measure"])
    counts = summary[["value", "reps", "failed"]]
    assert counts.loc["beta", "coverage"].tolist() == [0.75, 4, 1]
    assert counts.loc["fit", "converged"].tolist() == [0.75, 4, 0]
    assert counts.loc["band", "coverage"].tolist()[1:] == [1, 0]


def test_an_interval_without_an_end_is_a_long_one():
    assert median(np.array([1, 2, 3, math.inf, math.inf]))[0] == 3


def test_sharding_changes_no_byte(config, tmp_path):
    config["hard"].update(with_lengths=1, with_band=2)
    config["fitting"]["resamples"] = 20
    paths = {span: tmp_path / f"{span}.csv" for span in [(0, 3), (0, 1), (1, 3)]}
    for span, path in paths.items():
        write_shard(plan.shard_settings(config, "simulation", "forty", "stable-bel", *span), path)
    whole, *parts = paths.values()
    write_replications(parts, tmp_path / "joined.csv")
    assert (tmp_path / "joined.csv").read_bytes() == whole.read_bytes()


def test_counts_follow_the_main_design_and_their_limits(config):
    config["designs"]["main"]["replications"] = 50
    config["hard"].update(designs=["flat", "outliers"], at_most={"outliers": {"replications": 5}})
    config["hard"].update(extensions=["herds"], rivals=[], methods=["profile-bel", "stable-bel"])
    config["hard"]["at_most"]["profile-bel"] = {"replications": 9}
    assert plan.totals(config, "simulation") == {
        ("flat", "profile-bel"): 9,
        ("flat", "stable-bel"): 50,
        ("outliers", "profile-bel"): 5,
        ("outliers", "stable-bel"): 5,
        ("herds", "stable-bel"): 50,
    }
    del config["hard"]
    assert plan.totals(config, "simulation") == {}


def test_gam_is_compared_on_its_own_replications():
    rows = [("flat", "stable-bel", rep, "curve_error", rep) for rep in range(9)]
    rows += [("flat", "gam", rep, "curve_error", 0.5) for rep in range(3)]
    table = pd.DataFrame(rows, columns=["design", "method", "rep", "record", "value"])
    ours = summarise(table).query("method == 'stable-bel'").set_index("measure")["value"]
    assert (ours["error"], ours["paired_error"]) == (4, 1)


def test_without_r_gam_is_left_out_aloud(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    version = mgcv_version.__wrapped__()
    gam.write_shard({**SETTINGS, "first": 0, "stop": 2}, tmp_path / "gam.csv", version)
    assert "left out" in capsys.readouterr().err
    assert summarise(pd.read_csv(tmp_path / "gam.csv")).empty


def test_gams_interval_is_the_cluster_sandwich():
    if not mgcv_version():
        pytest.skip("needs R with mgcv")
    case = generate("flat", 1, 0)
    panel = case.panel
    subjects = np.repeat(panel.subjects, np.diff(panel.starts))
    options = {"groups": subjects, "use_correction": False}
    ols = sm.OLS(panel.response, sm.add_constant(panel.linear))
    ols = ols.fit(cov_type="cluster", cov_kwds=options, use_t=True)
    lower, upper, *eta = gam.fit_gams([case], 0.95)[0]
    assert (lower + upper) / 2 == pytest.approx(ols.params[1])
    assert upper - lower == pytest.approx(np.ptp(ols.conf_int()[1]) * math.sqrt(100 / 99))
    assert eta == pytest.approx([ols.params[0]] * panel.n_rows)
