"""The result object, against reference values, statsmodels and its own definitions."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import blockel
from blockel import BlockelWarning, InputError, bounds, options

REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "epil_el.csv")


@pytest.fixture
def fit(simulate):
    return blockel.fit(
        "y ~ x + arm + si(z1, z2, z3)", simulate(0, "poisson"), "id", "t", family="poisson"
    )


@pytest.mark.parametrize(("method", "corr"), REFERENCE.groupby(["method", "corr"]).groups)
def test_epil_intervals_match_the_reference(epil, fit_epil, method, corr):
    expected = REFERENCE[(REFERENCE.method == method) & (REFERENCE["corr"] == corr)]
    fit = fit_epil(
        epil, "y ~ trt + scale(base) + scale(age) + si(period)", method=method, corr=corr
    )
    columns = ["estimate", "std_error", "lower", "upper"]
    assert_allclose(fit.table()[columns], expected[columns], atol=0.003)


@pytest.mark.parametrize(
    ("family", "link", "peer"),
    [
        ("gaussian", None, sm.families.Gaussian()),
        ("binomial", "logit", sm.families.Binomial()),
        ("binomial", "probit", sm.families.Binomial(sm.families.links.Probit())),
        ("binomial", "cloglog", sm.families.Binomial(sm.families.links.CLogLog())),
        ("poisson", None, sm.families.Poisson()),
        ("gamma", None, sm.families.Gamma(sm.families.links.Log())),
        ("negative-binomial", None, None),
    ],
)
def test_families_match_statsmodels(simulate, family, link, peer):
    """Four B-splines span the cubics, so this is an ordinary GEE."""
    data = simulate(4, family)
    settings = {"family": family, "link": link, "corr": "independence", "method": "gee-wald"}
    fit = blockel.fit("y ~ x + arm + si(z1)", data, "id", basis_size=4, **settings)
    peer = peer or sm.families.NegativeBinomial(alpha=fit.diagnostics["overdispersion"])
    formula = "y ~ x + arm + z1 + I(z1**2) + I(z1**3)"
    expected = sm.GEE.from_formula(formula, "id", data, family=peer).fit(ctol=1e-10, maxiter=200)
    terms = fit.params.index
    assert_allclose(fit.params, expected.params[terms], atol=1e-4)
    assert_allclose(fit.cov_params(), expected.cov_params().loc[terms, terms], atol=1e-5)
    assert_allclose(fit.conf_int(0.9), expected.conf_int(0.1).loc[terms], atol=1e-4)
    assert_allclose(fit.pvalues, expected.pvalues[terms], atol=1e-4)
    new = simulate(5).assign(z1=lambda rows: rows.z1.clip(-1, 1))
    assert_allclose(fit.predict(new), expected.predict(new), atol=1e-3)


@pytest.mark.parametrize("method", options.METHODS)
def test_interval_ends_are_where_the_test_rejects(simulate, method):
    fit = blockel.fit("y ~ x + si(z1, z2, z3)", simulate(1), "id", "t", method=method)
    for term, ends in fit.conf_int(0.9).iterrows():
        assert ends.lower < fit.params[term] < ends.upper
        assert [fit.test({term: end})["p_value"] for end in ends] == pytest.approx([0.1] * 2, 0.01)


@pytest.mark.parametrize("pair", [("x", "arm"), ("x", "z2"), ("z1", "z3")])
def test_the_outline_of_a_region_is_where_the_joint_test_rejects(fit, pair):
    region = fit.region(*pair, level=0.9, points=8)
    assert not region.pop("open").any()
    p_values = [fit.test(point)["p_value"] for point in region.to_dict("records")]
    assert_allclose(p_values, 0.1, atol=0.002)


def test_a_region_stops_at_the_bound_of_a_weight(simulate):
    data = simulate(0).assign(y=lambda rows: rows.z1 + rows.y / 20 - rows.z3 / 25)
    data["noise"] = np.random.default_rng(0).normal(size=len(data))
    fit = blockel.fit("y ~ x + si(z1, noise)", data, "id", "t")
    region = fit.region("x", "z1", points=8)
    assert region.open.any()
    assert_allclose(region.z1[region.open], 1, atol=1e-6)
    with pytest.raises(InputError, match="determine each other"):
        fit.region("z1", "noise")


def test_p_values_are_those_of_the_test_or_negligible_bounds(simulate):
    fit = blockel.fit(
        "y ~ x + z3 + si(z1)", simulate(3, subjects=600), "id", "t", method="profile-bel"
    )
    assert fit.test("x")["p_value"] < fit.pvalues["x"] < bounds.NEGLIGIBLE_P
    few = blockel.fit("y ~ x + z3 + si(z1)", simulate(3, subjects=25), "id", "t")
    assert few.pvalues["x"] == pytest.approx(few.test("x")["p_value"], abs=bounds.NEGLIGIBLE_P)


def test_a_factor_is_tested_whole():
    data = blockel.load_example("dietox")
    fit = blockel.fit("Weight ~ Cu + Start + si(Time)", data, "Pig", "Time", method="gee-wald")
    estimate, covariance = fit.params.iloc[:2], fit.cov_params().iloc[:2, :2]
    wald = estimate @ np.linalg.solve(covariance, estimate)
    assert fit.test("Cu").tolist() == pytest.approx([wald, 2, stats.chi2.sf(wald, 2), True])


def test_a_profile_crosses_its_cut_off_at_the_interval(fit):
    curve = fit.profile("z2")
    inside = curve.value.between(*fit.conf_int().loc["z2"])
    assert inside.equals(curve.statistic < curve.cut_off)
    assert not inside.iloc[[0, -1]].any()


@pytest.mark.parametrize(("method", "size"), [("profile-bel", 59), ("naive-el", 236)])
def test_weights_give_the_statistic_and_follow_their_labels(epil, fit_epil, method, size):
    fit = fit_epil(epil, method=method)
    weights = fit.weights("age")
    assert -2 * np.log(size * weights).sum() == pytest.approx(fit.test("age")["statistic"], 1e-5)
    renamed = epil.assign(subject=100 - epil.subject).sample(frac=1, random_state=0)
    found = fit_epil(renamed, method=method).weights("age")
    assert_allclose(found[weights.index if size == 236 else 100 - weights.index], weights, 1e-4)


def test_bands(simulate):
    data = simulate(2).assign(x=lambda rows: rows.x + 2000)
    fit = blockel.fit("y ~ x + si(z1)", data, "id", "t")
    band, centred = fit.band(seed=1), fit.band(seed=1, at="mean")
    for curve, x in ((band, 0), (centred, data.x.mean())):
        assert_allclose(curve.estimate, fit.predict({"x": x, "z1": curve["index"]}), atol=1e-8)
    assert (centred.upper - centred.lower).max() < (band.upper - band.lower).min() / 10
    again = blockel.fit("y ~ x + si(z1)", data, "id", "t")
    assert again.band(seed=1).equals(band)
    assert not again.band(seed=2).equals(band)


def test_predictions_outside_the_range_hold_the_curve(epil, fit_epil):
    fit = fit_epil(epil)
    new = pd.DataFrame({"trt": "placebo", "base": 20, "age": 30, "period": [-5, 1, 4, 9]})
    with pytest.warns(BlockelWarning, match="outside the fitted range, 1 to 4, in 2 rows"):
        means = fit.predict(new)
    assert means[0] == means[1] != means[2] == means[3]


def test_predictions_keep_the_rows_and_their_labels(epil, fit_epil):
    data = epil.sample(frac=1, random_state=0).set_axis(["same"] * 236)
    fit = fit_epil(data)
    assert_allclose(fit.fittedvalues + fit.resid, data.y, atol=1e-9)
    assert_allclose(np.exp(fit.predict(kind="link")), fit.fittedvalues, rtol=1e-5)
    assert_allclose(fit.predict(kind="index"), data.period)
    new = data[["trt", "base", "age", "period"]].head(3).assign(age=[np.nan, *data.age[1:3]])
    assert_allclose(fit.predict(new), [np.nan, *fit.fittedvalues[1:3]], rtol=1e-5)
    assert fit.predict(new[:1]).isna().all()
    with pytest.raises(InputError, match="has not seen: 'aspirin'"):
        fit.predict(new.assign(trt="aspirin"))
    with pytest.raises(InputError, match="no column 'base'"):
        fit.predict(new.drop(columns="base"))


def test_a_model_may_have_no_coefficients(epil, fit_epil):
    fit = fit_epil(epil, "y ~ si(period)", corr="independence")
    assert_allclose(fit.fittedvalues, epil.groupby("period").y.transform("mean"), rtol=1e-5)
    assert fit.to_dict()["terms"] == []
    fit.report("curve.html")
    assert Path("curve.html").read_text("utf-8").count("<img") == 7


def test_a_fit_can_be_pickled(fit):
    restored = pickle.loads(pickle.dumps(fit))
    assert_allclose(restored.conf_int(), fit.conf_int())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.conf_int(95), "between 0 and 1"),
        (lambda fit: fit.conf_int(0.05), "is the coverage"),
        (lambda fit: fit.test({"Age": 0}), "Did you mean 'age'"),
        (lambda fit: fit.test({"age": "zero"}), "finite number"),
        (lambda fit: fit.test({}), "at least one"),
        (lambda fit: fit.test("period"), "only column of the index"),
        (lambda fit: fit.region("age", "age"), "two different"),
        (lambda fit: fit.band(resamples=1), "resamples"),
        (lambda fit: fit.predict(kind="response"), "choices are 'mean'"),
        (lambda fit: fit.report("epil.csv"), "must end in .html"),
    ],
)
def test_mistakes(epil, fit_epil, call, message):
    with pytest.raises(InputError, match=message):
        call(fit_epil(epil))
