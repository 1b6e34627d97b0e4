"""A broken assumption is warned of by `fit` itself, with its cure."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import blockel
from blockel.arrays import fit_panel
from study.hard.designs import assumptions, load_design

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def fitted(data, **options):
    formula = f"y ~ x + si({', '.join(data.filter(like='z'))})"
    return blockel.fit(formula, data, "id", "time", **options)


@pytest.mark.parametrize(
    ("draw", "cure"),
    [
        (assumptions.feedback, "within"),
        (assumptions.separate, "curves of their own"),
        (assumptions.sized, "the weight 1 over that number"),
        (assumptions.staggered, "Write C"),
        (assumptions.far, "capped or transformed"),
    ],
)
def test_a_fault_is_named_with_its_cure(draw, cure):
    cases = [draw(np.random.default_rng(seed)) for seed in range(5)]
    messages = [fitted(data).panel_fit.concerns.get(check, "") for data, _, check in cases]
    assert sum(cure in message for message in messages) >= 4


def test_a_tied_column_turns_the_default_to_independence_and_keeps_a_choice():
    data = assumptions.tied(np.random.default_rng(0), 0.5).data
    with pytest.warns(blockel.BlockelWarning, match="so independence was fitted"):
        default = fitted(data)
    with pytest.warns(blockel.BlockelWarning, match='Fit with corr="independence"'):
        chosen = fitted(data, corr="exchangeable")
    assert (default.panel_fit.corr, chosen.panel_fit.corr) == ("independence", "exchangeable")
    pd.testing.assert_series_equal(default.params, fitted(data, corr="independence").params)


def test_the_slopes_within_and_between_are_those_of_least_squares():
    data = assumptions.tied(np.random.default_rng(0), 0.5).data
    columns = data[["x", "z0", "z1", "z2"]]
    means = columns.groupby(data.id).transform("mean")
    parts = (columns - means).join(means.add_prefix("mean_"))
    peer = smf.ols(f"y ~ {' + '.join(parts)}", parts.assign(y=data.y)).fit().params
    said = f"'x' {peer.x:.3g} within subjects and {peer.mean_x:.3g} between"
    assert said in fitted(data).checks().meaning["panel"]


def test_skewed_columns_get_the_advice_to_take_logs():
    data = assumptions.tied(np.random.default_rng(0), 0.0).data
    plain, skewed = (fitted(each).checks() for each in (data, data.assign(z1=np.exp(data.z1))))
    assert plain.verdict["skew"] == "ok" and skewed.verdict["skew"] == "note"
    assert "'z1'" in skewed.meaning["skew"] and "Take logs" in skewed.meaning["skew"]


@pytest.mark.parametrize(
    ("design", "check"), [("parabola", "one-index"), ("dropout-binary", "panel")]
)
def test_neither_smoothing_nor_dropout_passes_for_a_fault(design, check):
    cases = [load_design(design).generate(np.random.default_rng(seed)) for seed in range(20)]
    fits = [fit_panel(case.panel, case.family, corr=case.corr) for case in cases]
    assert sum(check in fit.concerns for fit in fits) <= 3


def test_rows_that_end_at_an_event_are_no_informative_cluster_size():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(1600, 3)), columns=["x", "z0", "z1"])
    data = data.assign(id=np.arange(1600) // 8, time=np.arange(1600) % 8, y=rng.random(1600) < 0.2)
    at_risk = data[data.groupby("id").y.cumsum() == data.y]
    fit = fitted(at_risk, family="binomial", corr="independence")
    assert "cluster-size" not in fit.checks().index
