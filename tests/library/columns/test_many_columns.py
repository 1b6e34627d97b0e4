"""cols, select, shrunk indices, lags and the joint effect."""

import pickle
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import nnls

import blockel
from blockel import BlockelWarning, InputError
from blockel.features.selection import search

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
Z = [f"z{k}" for k in range(8)]
FORMULAS = [
    'y ~ arm + select(cols("z[1-7]"), site) + si(z0)',
    'y ~ arm + si(cols("z*"), shrink="lasso")',
    'y ~ arm + si(cols("z*"), signs="same")',
    "y ~ arm + si(lags(z0, 0, 4))",
]


def test_a_pattern_is_the_same_as_its_columns_written_out(panel, fit):
    written = fit("y ~ arm + si(exp(z0), exp(z1), exp(z2))", panel)
    assert fit('y ~ arm + si(exp(cols("z[0-2]")))', panel).params.equals(written.params)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ('y ~ si(cols("w*"))', "'w\\*' of cols.* matches no column"),
        ("y ~ arm + select(z0, one)", "candidate 'one' is constant"),
        ("y ~ arm + select(z0, twice)", "'twice' repeats 'z0'"),
        ("y ~ z0 + select(z1, twice)", "'twice' repeats what the terms outside"),
        ("y ~ si(lags(z0, 0, 6))", "longer than the series"),
        ('y ~ si(z0, z1, shrink="ridge")', "ridge"),
        ('y ~ si(z0, z1, shrink="lasso") + si(z2)', "cannot go with a second"),
        ("y ~ si(select(z0, z1))", "must be a term of its own"),
    ],
)
def test_a_mistake_names_its_cause(panel, fit, formula, message):
    with pytest.raises(InputError, match=message):
        fit(formula, panel.assign(one=1.0, twice=2 * panel["z0"] + 1))


def test_too_many_candidates_are_refused(panel, fit, monkeypatch):
    monkeypatch.setattr(blockel.limits, "CANDIDATES", 5)
    with pytest.raises(InputError, match="Too many candidates"):
        fit('y ~ arm + select(cols("z*"))', panel)


def test_selection_is_an_ordinary_fit_of_what_stays_and_a_factor_stays_whole(panel, fit):
    data = panel.assign(y=panel["y"] + (panel["site"] == "c"))
    found = fit('y ~ arm + select(cols("z*"), site)', data)
    assert {"z0", "z1", "site"} <= set(found.selected) and len(found.selected) <= 4
    plain = fit(f"y ~ arm + {' + '.join(found.selected)}", data)
    pd.testing.assert_frame_equal(found.conf_int(), plain.conf_int())
    assert list(found.pvalues.dropna().index) == ["Intercept", "arm"]
    with pytest.raises(InputError, match="was selected on these data"):
        found.test("z0")


def test_a_confounder_that_the_response_hides_is_kept_among_more_candidates_than_subjects(
    panel, fit
):
    rng = np.random.default_rng(1)
    data = panel.join(pd.DataFrame(rng.normal(size=(900, 300))).add_prefix("c"))
    data["dose"] = data["c7"] + 0.5 * rng.normal(size=900)
    data["y"] = 0.1 * data["c7"] + data["noise"]
    assert "c7" in fit('y ~ dose + select(cols("c*"))', data).selected


def test_skewed_candidates_are_found_if_they_act_and_not_for_one_odd_row(panel, fit):
    rng = np.random.default_rng(2)
    skewed = pd.DataFrame(rng.lognormal(sigma=1.2, size=(900, 300))).add_prefix("c")
    data = panel.join(skewed / skewed.std())
    data["y"] = data["noise"] + 0.6 * data[["c0", "c1", "c2", "c3"]].sum(axis=1)
    data.loc[0, ["y", "c9"]] = 15.0
    assert fit('y ~ select(cols("c*"))', data).selected == ["c0", "c1", "c2", "c3"]


@pytest.mark.parametrize("family", ["poisson", "gamma"])
@pytest.mark.parametrize("has_root", [True, False])
def test_a_few_huge_responses_do_not_hide_their_causes(panel, fit, family, has_root, monkeypatch):
    if not has_root:
        monkeypatch.setattr(search, "linear_fit", Mock(side_effect=blockel.FitError("no root")))
    rng = np.random.default_rng(3)
    skewed = pd.DataFrame(rng.lognormal(size=(900, 200))).add_prefix("c")
    data = panel.join(skewed / skewed.std())
    mean = np.exp(data[["c0", "c1", "c2"]] @ [0.6, -0.6, 0.6] + 0.4 * data["noise"])
    data["y"] = rng.poisson(mean) if family == "poisson" else rng.gamma(3, mean / 3)
    assert data["y"].max() > 1000 * data["y"].median()
    assert fit('y ~ select(cols("c*"))', data, family=family).selected == ["c0", "c1", "c2"]


@pytest.mark.parametrize("seed", range(3))
def test_rare_exposures_are_found_if_they_act_and_not_for_sharing_an_arm(panel, fit, seed):
    carriers = np.random.default_rng(seed).random((150, 400)).argsort(axis=0) < 10
    data = panel.join(pd.DataFrame(1.0 * carriers[panel["id"]]).add_prefix("c"))
    data["y"] = data["noise"] + 2.5 * data["c0"]
    selected = fit('y ~ arm + select(cols("c*"))', data).selected
    assert "c0" in selected and len(selected) <= 3


def test_a_candidate_that_the_chosen_ones_span_stays_out(panel, fit):
    data = panel.assign(a=np.exp(panel["z0"]), b=np.exp(panel["z1"]))
    data = data.assign(total=data["a"] + data["b"])
    data["y"] = data["noise"] + 3 * np.log(data["total"]) + data["a"]
    assert len(fit("y ~ select(a, b, total)", data).selected) == 2


def test_same_signs_give_non_negative_least_squares(panel):
    found = blockel.fit('y ~ si(cols("z*"), signs="same")', panel, None)
    z, y = panel[Z] - panel[Z].mean(), panel["y"] - panel["y"].mean()
    weights = nnls(z, y)[0]
    np.testing.assert_allclose(found.direction, weights / np.linalg.norm(weights), atol=1e-4)
    np.testing.assert_allclose(found.fittedvalues, panel["y"].mean() + z @ weights, atol=1e-4)


def test_the_lasso_meets_its_conditions_for_a_minimum(panel):
    found = blockel.fit('y ~ si(cols("z*"), shrink="lasso")', panel, None)
    pulls = ((panel[Z] - panel[Z].mean()) / panel[Z].std()).T @ found.resid
    kept = found.direction != 0
    assert 2 <= kept.sum() < 8
    assert np.ptp(pulls[kept].abs()) < 1e-3 * pulls.abs().max()
    assert pulls[~kept].abs().max() < pulls[kept].abs().min()
    assert found.pvalues.isna().all()


def test_a_fit_says_when_no_column_acts_and_when_signs_are_mixed(panel, fit):
    residual = panel["noise"] - panel[Z] @ np.linalg.lstsq(panel[Z], panel["noise"])[0]
    with pytest.warns(BlockelWarning, match="No column of the index acts"):
        found = blockel.fit(FORMULAS[1], panel.assign(y=residual), None)
    assert found.joint_effect().lower < 0 < found.joint_effect().upper
    with pytest.warns(BlockelWarning, match="act in opposite directions"):
        fit(FORMULAS[2], panel.assign(y=panel["y"] - 0.5 * panel["z2"]))


def test_the_joint_effect_of_a_line_is_its_slopes_times_the_move(panel, fit):
    found = fit('y ~ arm + cols("z*")', panel, method="gee-wald")
    move = panel[Z].quantile(0.9) - panel[Z].quantile(0.5)
    effect = found.joint_effect(Z, (0.5, 0.9))
    assert effect.estimate == pytest.approx(found.params[Z] @ move)
    assert effect.std_error == pytest.approx(np.sqrt(move @ found.cov_params().loc[Z, Z] @ move))
    assert found.joint_effect(Z, shift=2).estimate == pytest.approx(2 * found.params[Z].sum())


def test_free_shrunk_and_constrained_indices_have_one_joint_effect(panel, fit):
    free = fit('y ~ arm + si(cols("z*"))', panel).joint_effect()
    for formula in FORMULAS[1:3]:
        pd.testing.assert_series_equal(fit(formula, panel).joint_effect(), free)


def test_a_lag_follows_time_in_any_order_of_rows_and_across_a_missed_visit(panel, fit):
    data = panel.drop(index=range(2, 900, 18)).sample(frac=1, random_state=0)
    earlier = data.assign(t=data["t"] + 2).set_index(["id", "t"])["z0"].rename("before")
    by_hand = fit("y ~ z0 + before", data.join(earlier, on=["id", "t"]))
    found = fit("y ~ z0 + lag(z0, 2)", data)
    assert found.n_rows == by_hand.n_rows == 500
    np.testing.assert_allclose(found.params, by_hand.params)


def test_lags_with_all_their_freedom_are_an_ordinary_index(panel, fit):
    smooth = fit("y ~ si(lags(z0, 0, 4, df=5))", panel, corr="ar1")
    plain = fit(f"y ~ si({', '.join(f'lag(z0, {k})' for k in range(5))})", panel, corr="ar1")
    np.testing.assert_allclose(smooth.direction, plain.direction, atol=1e-3)
    with pytest.raises(InputError, match="needs evenly spaced visits"):
        fit("y ~ si(lags(z0, 0, 2))", panel.assign(t=panel["t"] ** 2))


@pytest.mark.parametrize("formula", FORMULAS)
def test_each_feature_is_stored_compared_and_reported(panel, fit, formula):
    found = fit(formula, panel)
    found.save("fit.blockel")
    for again in (blockel.load("fit.blockel"), pickle.loads(pickle.dumps(found))):
        pd.testing.assert_frame_equal(again.table(), found.table())
        pd.testing.assert_frame_equal(again.effects(), found.effects())
        pd.testing.assert_frame_equal(
            again.predict(panel, interval=True), found.predict(panel, interval=True)
        )
    np.testing.assert_allclose(found.predict(), found.fittedvalues, atol=1e-5)
    assert blockel.compare([found, again], folds=2)["difference"].tolist() == [0, 0]
    found.report("fit.html", resamples=20)
    words = ["candidates stayed", "Shares of the index", "Shares of the index", "Weights by lag"]
    assert words[FORMULAS.index(formula)] in Path("fit.html").read_text()


def test_the_command_gives_the_joint_effect_and_draws(panel, fit, command):
    panel.to_csv("data.csv", index=False)
    usual = "fit", "data.csv", "--groups", "id", "--time", "t", "--json", "--joint-effect"
    plots = "--plot-joint", "joint.png", "--plot-lags", "lags.png"
    [effect] = command(*usual, "--shift", "1", "--formula", FORMULAS[3], *plots).json["joint"]
    assert effect["lower"] == pytest.approx(fit(FORMULAS[3], panel).joint_effect(shift=1).lower)
    assert Path("joint.png").exists() and Path("lags.png").exists()
