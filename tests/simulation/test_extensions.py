"""The designs for the extensions: their truth, and what is measured beside the usual."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import special

from blockel.arrays import fit_panel
from study.hard import catalogue, plan
from study.hard.alternatives import symmetric_error
from study.hard.generate import generate
from study.hard.replicate import replicate
from study.hard.summary import summarise

ROOT = Path(__file__).parents[2]
NAMES = catalogue.names("extensions")
SETTINGS = {"method": "stable-bel", "seed": 1, "level": 0.95, "lengths": 0, "bands": 0}


def test_only_the_default_method_fits_them():
    config = yaml.safe_load((ROOT / "config/config.yaml").read_text())
    methods = {method for design, method in plan.totals(config, "calibration") if design in NAMES}
    assert methods == {"stable-bel"}


@pytest.mark.parametrize("name", NAMES)
def test_the_marginal_model_is_true_with_the_weights_and_only_with_them(name):
    scores = {True: [], False: []}
    for rep in range(10):
        panel, truth, family, _ = generate(name, 7, rep)
        weights = np.ones(panel.n_rows) if panel.weights is None else panel.weights
        if panel.dropout:
            weights = fit_panel(panel, family, method="gee-poly").dropout.weights
        predictor = panel.linear @ truth.beta + truth.eta(panel.index[:, :3] @ truth.alpha)
        predictor += truth.rest
        errors = panel.response - (predictor if family == "gaussian" else special.expit(predictor))
        terms = np.c_[np.ones(panel.n_rows), panel.linear, panel.index] * errors[:, None]
        for weighted, each in scores.items():
            each.extend(np.add.reduceat(terms * weights[:, None] ** weighted, panel.starts[:-1]))
    right, wrong = (
        np.abs(np.sum(each, axis=0) / np.linalg.norm(each, axis=0)).max()
        for each in scores.values()
    )
    assert right < 4
    assert (wrong > 4) == name.startswith(("survey", "dropout"))


def test_the_symmetric_estimator_equals_its_dense_form():
    case = generate("survey-visits", 1, 0)
    panel, truth = case.panel, case.truth
    subject = np.repeat(panel.subjects, np.diff(panel.starts))
    correlation = (np.equal.outer(subject, subject) + np.eye(panel.n_rows)) / 2
    middle = np.linalg.inv(correlation) * np.outer(panel.weights, panel.weights) ** 0.5
    x = np.c_[panel.linear, np.ones(panel.n_rows)]
    y = panel.response - truth.eta(panel.index @ truth.alpha)
    estimate = np.linalg.solve(x.T @ middle @ x, x.T @ middle @ y)[0]
    assert symmetric_error(case, panel.weights) == pytest.approx(estimate - truth.beta[0])


def test_each_structure_gets_its_root_mean_square_error():
    records = [
        ("few-repeats", "stable-bel", rep, *item)
        for rep in range(2)
        for item in replicate(SETTINGS | {"design": "few-repeats"}, rep).items()
    ]
    summary = summarise(
        pd.DataFrame(records, columns=["design", "method", "rep", "record", "value"])
    )
    found = summary.query("measure == 'rmse'").set_index("target")["value"]
    for target, corr in {"default": "mixed", "ar1": "ar1"}.items():
        fits = [fit_panel(generate("few-repeats", 1, rep).panel, corr=corr) for rep in range(2)]
        squares = [(fit.coefficients[0] - 1) ** 2 for fit in fits]
        assert found[target] == pytest.approx(np.mean(squares) ** 0.5)


@pytest.mark.parametrize("name", ["two-indices", "group-curves"])
def test_several_curves_are_judged_against_their_own_truth(name):
    rows = pd.DataFrame(
        [replicate(SETTINGS | {"design": name, "bands": 4, "resamples": 100}, k) for k in range(4)]
    )
    assert rows.filter(like="covered").mean().min() >= 0.75
    assert rows["curve_error"].median() < 0.35
