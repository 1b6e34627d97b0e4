"""Effects, adjusted means and predictions against statsmodels, `predict` and finite differences."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import interpolate, stats
from statsmodels.tools.numdiff import approx_fprime

import blockel
from blockel import BlockelWarning, InputError, options
from blockel.arrays import Points, restore_fit

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
PEERS = {
    ("gaussian", None): sm.families.Gaussian(),
    ("binomial", "logit"): sm.families.Binomial(),
    ("binomial", "probit"): sm.families.Binomial(sm.families.links.Probit()),
    ("binomial", "cloglog"): sm.families.Binomial(sm.families.links.CLogLog()),
    ("poisson", None): sm.families.Poisson(),
    ("gamma", None): sm.families.Gamma(sm.families.links.Log()),
}


@pytest.mark.parametrize(("family", "link"), PEERS)
def test_one_index_column_agrees_with_statsmodels(trial, fit, family, link):
    # Thin tails would show the tiny penalty that keeps a separated knot span defined.
    data = trial(family).assign(a=lambda rows: rows.a.rank(pct=True))
    settings = {"family": family, "link": link, "corr": "independence", "basis_size": 6}
    ours = fit("y ~ male * x + log(dose) + si(a)", data, method="gee-wald", **settings)
    knots = np.pad(np.linspace(data.a.min(), data.a.max(), 4), 3, "edge")
    spline = interpolate.BSpline(knots, np.eye(6), 3)

    def columns(rows):
        return np.c_[rows.male, rows.x, rows.male * rows.x, np.log(rows.dose), spline(rows.a)]

    peer = sm.GEE(data.y, columns(data), data.id, family=PEERS[family, link]).fit()
    expected = peer.get_prediction(columns(data)).summary_frame(alpha=0.1)
    found = ours.predict(data, interval=True, level=0.9)
    assert_allclose(found, expected[["mean", "mean_ci_lower", "mean_ci_upper"]], atol=2e-3)

    def effect(parameters, name):
        ends = (0, 1) if name == "male" else (data[name] - 1e-4, data[name] + 1e-4)
        low, high = (
            peer.model.predict(parameters, columns(data.assign(**{name: e}))) for e in ends
        )
        return np.mean((high - low) / (ends[1] - ends[0]))

    for name, row in ours.effects().iterrows():
        gradient = approx_fprime(
            peer.params.to_numpy(), effect, 1e-4, (name,), centered=True
        ).ravel()
        estimate, error = (
            effect(peer.params, name),
            np.sqrt(gradient @ peer.cov_params() @ gradient),
        )
        limits = stats.norm.interval(0.95, estimate, error)
        assert_allclose(row[:4], [estimate, error, *limits], atol=error / 500)


@pytest.mark.parametrize("method", ["stable-bel", "gee-wald"])
def test_the_gradient_is_the_derivative_in_every_coordinate(trial, fit, method):
    result = fit("y ~ x + si(a, b, by=arm) + si(dose, t)", trial(), method=method).panel_fit
    panel, at = result.panel, result._blocks
    points = Points(panel.linear, panel.index, panel.offset, panel.curves)
    values, gradients = result.predictor(points)
    assert_allclose(values, result.fitted, atol=1e-4)
    size = result.estimate.basis_size
    step = 1e-6 * np.random.default_rng(0).normal(size=at.size)
    state = result.estimate.state + np.r_[step[:size], step @ at.to_theta, 0, 0]
    moved = restore_fit(panel, "gaussian", None, method, result.solver_state() | {"state": state})
    moved._blocks.index_ranges = at.index_ranges  # The knots stay where they were.
    assert_allclose(moved.predictor(points, False)[0] - values, gradients @ step, atol=1e-9)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ arm * x + male + si(a, b, log(dose))",
        "y ~ C(arm, Treatment('none')) + poly(x, 2) + si(a, b, male) + si(dose)",
        "y ~ x + I(x^2) + male:dose + si(a, by=arm) + si(b, by=male) + offset(dose / 9)",
    ],
)
def test_effects_are_average_changes_in_the_prediction(trial, fit, formula):
    data = trial("poisson").assign(w=lambda rows: 1 + rows.id % 5)
    result = fit(formula, data, family="poisson", weights="w")

    def mean(**values):
        return np.average(result.predict(data.assign(**values)), weights=data.w)

    reference = "none" if "Treatment" in formula else "high"
    expected = {f"arm[T.{a}]": mean(arm=a) - mean(arm=reference) for a in {*data.arm} - {reference}}
    expected["male"] = mean(male=1) - mean(male=0)
    for name in ("x", "a", "b", "dose"):
        expected[name] = (
            mean(**{name: data[name] + 1e-5}) - mean(**{name: data[name] - 1e-5})
        ) / 2e-5
    effects = result.effects()
    assert effects.estimate.to_dict() == pytest.approx(expected, abs=0.01)
    assert ((effects.lower > 0) | (effects.upper < 0)).equals(effects.p_value < 0.05)
    table = result.means("dose", by="male", values=[2, 5])
    assert_allclose(table.estimate, [mean(male=m, dose=d) for m in (0, 1) for d in (2, 5)])
    ends = table[["simultaneous_lower", "lower", "estimate", "upper", "simultaneous_upper"]]
    assert (np.diff(ends) > 0).all()


@pytest.mark.parametrize("method", options.METHODS)
def test_a_plain_linear_effect_is_its_coefficient(trial, fit, method):
    result = fit("y ~ arm + male + x + si(a, b)", trial(), method=method)
    effects = result.effects(0.9)[:4]
    assert_allclose(effects, result.table(0.9).loc[effects.index, effects.columns], rtol=1e-9)


def test_units_scale_an_effect_and_leave_its_p_value(trial, fit):
    data, formula = trial("binomial"), "y ~ x + si(a, b, dose)"
    first = fit(formula, data, family="binomial").effects()
    moved = data.assign(a=1e9 - 1e4 * data.a, dose=data.dose * 1e-6)
    second = fit(formula, moved, family="binomial").effects()
    assert_allclose(second.estimate * [1, -1e4, 1, 1e-6], first.estimate, rtol=1e-3)
    assert_allclose(np.log(second.p_value), np.log(first.p_value), rtol=1e-2)


def test_counts_give_the_effects_of_their_trials(trial, fit):
    data = trial(n=60).assign(size=lambda rows: 1 + rows.id % 4)
    data["y"] = np.random.default_rng(0).binomial(data["size"], stats.norm.cdf(data.y / 2))
    rows = data.loc[data.index.repeat(data["size"])]
    turn = rows.groupby(level=0).cumcount()
    rows = rows.assign(y=1 * (turn < rows.y), t=rows.t + turn / 10)
    settings = {"family": "binomial", "corr": "independence", "method": "gee-wald", "basis_size": 5}
    counts = fit("y ~ x + si(a)", data, trials="size", **settings)
    assert_allclose(counts.effects(), fit("y ~ x + si(a)", rows, **settings).effects(), atol=1e-5)


def test_an_index_columns_error_includes_the_direction(trial, fit):
    data = trial(curve=lambda u: u)
    ours = fit("y ~ x + si(a, b, dose)", data, corr="independence", method="gee-wald", basis_size=2)
    peer = sm.GEE.from_formula("y ~ x + a + b + dose", "id", data).fit()
    expected = np.c_[peer.params, peer.bse][1:]
    assert_allclose(ours.effects()[["estimate", "std_error"]], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("I(dose > 5)", "no slope"),
        ("I(dose * (dose > 5))", "no slope"),
        ("np.floor(dose)", "no slope"),
        ("sqrt(dose - 1)", "no slope"),
        ("I(dose - dose.mean())", "depends on the other rows"),
    ],
)
def test_a_column_without_a_slope_gets_no_number(trial, fit, term, reason):
    data = trial().assign(dose=lambda rows: rows.dose.round(1))
    result = fit(f"y ~ x + {term} + si(a, b)", data)
    with pytest.warns(BlockelWarning, match=f"'dose' has no average effect.*{reason}"):
        effects = result.effects()
    assert effects.estimate.isna().to_dict() == {"x": False, "dose": True, "a": False, "b": False}


@pytest.mark.parametrize("term", ["abs(dose - 5)", "bs(dose, df=4)", "log(exp(3 * dose))"])
def test_a_kink_or_a_spline_has_a_slope(trial, fit, term):
    assert np.isfinite(fit(f"y ~ {term} + si(a)", trial()).effects()).all(axis=None)


def test_an_extrapolated_effect_is_named(trial, fit):
    data = trial().assign(a=lambda rows: rows.a + 3 * rows.male)
    result = fit("y ~ x + si(a, by=male)", data)
    with pytest.warns(BlockelWarning, match="'male' set to 1.*extrapolation"):
        result.effects(columns="male")
    assert result.means("male").outside.max() > 0.3


def test_other_rows_and_stored_fits(trial, fit):
    data = trial("binomial")
    result = fit("y ~ arm * x + I(male & (t > 1)) + si(a, b)", data, family="binomial")
    high = data[data.arm == "high"]
    change = result.predict(high.assign(arm="low")) - result.predict(high)
    assert result.effects(data=high).estimate["arm[T.low]"] == pytest.approx(change.mean())
    result.save("fit.blockel")
    for kept in (blockel.load("fit.blockel"), pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(kept.effects(), result.effects())
    before = result.effects()
    data.loc[:, "x"] = 0.0
    pd.testing.assert_frame_equal(result.effects(), before)


def test_prediction_intervals_keep_to_the_rows_and_the_range(trial, fit):
    data = trial("binomial")
    result = fit("y ~ x + si(a, b)", data, family="binomial")
    new = pd.DataFrame({"x": [0, np.nan, 30, 0], "a": [0, 0, 0, 99], "b": 0}, index=list("pqrs"))
    found = result.predict(new, interval=True)
    assert found.isna().all(axis=1).tolist() == [False, True, False, False]
    assert_allclose(found.estimate, result.predict(new))
    assert 0 < found.lower.min() < found.upper.max() <= 1
    assert_allclose(stats.logistic.cdf(result.predict(new, "link", interval=True)), found)
    assert_allclose(result.predict(interval=True), result.predict(data, interval=True))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.effects(columns=["dosee"]), "no column 'dosee' to vary"),
        (lambda fit: fit.effects(0.05), "at least 0.5"),
        (lambda fit: fit.means("x", by="a"), "a factor or 0/1"),
        (lambda fit: fit.means("arm", values=["mid"]), "has no 'mid'"),
        (lambda fit: fit.means("x", values=["one"]), "finite numbers"),
        (lambda fit: fit.predict(kind="index", interval=True), "no interval"),
    ],
)
def test_refusals(trial, fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit("y ~ x + arm + si(a, b)", trial()))
