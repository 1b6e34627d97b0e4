"""The epilepsy analysis, the comparison with the published values, and the index's tails."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.genmod.families import Poisson

from blockel.arrays import Panel, fit_panel
from study.applications.epil import assign_folds, read_trial
from study.applications.intercept import centred_share
from study.comparison import judge
from study.theory.index_tails import outer_share

REFERENCE = Path(__file__).parents[1] / "reference/epil_el.csv"


def test_epil_intervals_agree_with_the_separate_implementation(run):
    ours = pd.read_csv(run.results / "epil/coefficients.csv")
    assert list(ours.columns) == ["method", "corr", "term", "estimate", "lower", "upper"]
    reference = pd.read_csv(REFERENCE)
    matched = reference[["method", "corr", "term"]].merge(ours, how="left")
    ends = ["estimate", "lower", "upper"]
    np.testing.assert_allclose(matched[ends], reference[ends], atol=0.003)


def test_held_out_deviance_agrees_with_a_poisson_glm(run):
    # With as many basis functions as periods, the independence fit has one level for each.
    trial = read_trial("data/epil.csv", [])
    folds = assign_folds(trial["subject"], 2, run.config["seed"])
    total = 0.0
    for fold in range(2):
        model = smf.glm("y ~ trt + base + age + C(period)", trial[folds != fold], family=Poisson())
        held = trial[folds == fold]
        total += Poisson().deviance(held["y"], model.fit().predict(held))
    summary = pd.read_csv(run.results / "epil/summary.csv")
    ours = summary.query("method == 'gee-wald' and corr == 'independence'").set_index("measure")
    assert ours.loc["cv_deviance", "value"] == pytest.approx(total / len(trial), rel=1e-4)


def test_folds_keep_subjects_whole_and_are_balanced():
    subjects = pd.Series(np.repeat(np.arange(59), 4))
    folds = assign_folds(subjects, 5, seed=1)
    assert (folds.groupby(subjects).nunique() == 1).all()
    assert sorted(subjects.groupby(folds).nunique()) == [11, 12, 12, 12, 12]


def test_every_published_value_gets_one_verdict(run):
    read = {"dtype": {"printed": str}}
    table = pd.read_csv(run.results / "comparison.csv", **read)
    for name in ("accuracy", "coverage", "epil"):
        printed = pd.read_csv(f"data/published/{name}.csv", **read)["printed"]
        assert sorted(table.loc[table["table"] == name, "printed"]) == sorted(printed)
    misprints = table.loc[table["reason"] == "misprint", "printed"]
    assert sorted(misprints) == ["0.16224", "0.2605", "0.511", "06182", "4.703"]
    wald = table.query("method == 'gee-wald' and corr == 'independence' and target == 'trt'")
    assert list(wald["verdict"]) == ["reproduced"] * 3
    upper = table.query("method == 'profile-bel' and measure == 'upper'")
    assert upper["printed_length_ratio"].between(0.415, 0.435).all()
    assert (table.loc[table["family"] == "poisson", "verdict"] == "not-comparable").all()


@pytest.mark.parametrize(
    ("table", "measure", "printed", "value", "mcse", "outcome"),
    [
        ("epil", "estimate", "-0.153", -0.1534, math.nan, ("reproduced", "")),
        ("epil", "estimate", "-0.153", -0.1536, math.nan, ("not-reproduced", "")),
        ("epil", "cv_deviance", "4.5251", 4.5251, math.nan, ("not-comparable", "folds")),
        # 3 * sqrt(0.002^2 + 0.004^2) = 0.0134, as our study has four times the replications.
        ("accuracy", "rmse", "0.0630", 0.05, 0.002, ("reproduced", "")),
        ("accuracy", "rmse", "0.0640", 0.05, 0.002, ("not-reproduced", "")),
        # 3 * sqrt(0.01^2 + 0.5 * 0.5 / 200) = 0.110
        ("coverage", "coverage", "0.5000", 0.605, 0.01, ("reproduced", "")),
        ("coverage", "coverage", "0.5000", 0.615, 0.01, ("not-reproduced", "")),
        ("accuracy", "ise", "0.2601", 76.0, 50.0, ("not-comparable", "noise")),
        ("accuracy", "median_k", "8", 6.0, 1.0, ("not-reproduced", "")),
        ("accuracy", "rmse", "0.0630", math.nan, math.nan, ("not-comparable", "not-run")),
    ],
)
def test_the_rule_of_comparison(table, measure, printed, value, mcse, outcome):
    row = {"table": table, "measure": measure, "method": "gee-wald", "printed": printed}
    assert judge(row | {"value": value, "mcse": mcse, "reps": 800}, [], 200, 3)[:2] == outcome


def test_a_uniform_index_fills_its_ends_in_proportion():
    assert outer_share(np.linspace(-3, 7, 10_000)) == pytest.approx(0.2, abs=1e-3)


def test_repeats_and_other_cells_are_counted_from_the_same_verdicts(run):
    table = pd.read_csv(run.results / "comparison.csv", dtype={"printed": str})
    labels = ["table", "family", "n", "rho", "method", "target", "measure", "printed"]
    assert list(table["distinct"] == 0) == list(table.duplicated(labels))
    assert list(table["fails_n100_rho0.3_kappa0.3"] == 1) == list(
        table["verdict"] == "not-reproduced"
    )


def test_the_intercepts_share_of_a_centred_curve_is_the_mean_of_the_fitted_curve():
    rng = np.random.default_rng(3)
    x, z = rng.normal(size=(400, 1)), rng.normal(size=(400, 2))
    y = 1 + x[:, 0] + np.sin(z.sum(axis=1)) + rng.normal(size=400)
    panel = Panel.from_arrays(y, x, z, np.repeat(np.arange(100), 4))
    fit = fit_panel(panel, corr="independence", method="gee-wald")
    # The spline spans a constant, so least-squares residuals sum to zero.
    expected = y.mean() - x.mean() * fit.coefficients[0]
    assert centred_share(fit).value[0] == pytest.approx(expected, abs=1e-5)


def test_the_livers_linear_rival_is_least_squares(run):
    patients = pd.read_csv("data/pbcseq.csv")
    formula = "np.log(bili) ~ trt + albumin + np.log(ast) + np.log(protime)"
    within = smf.ols(formula, patients).fit().resid.pow(2).mean()
    summary = pd.read_csv(run.results / "liver/summary.csv").set_index(["target", "measure"])
    assert within < summary["value"]["linear", "error"] < 1.05 * within
