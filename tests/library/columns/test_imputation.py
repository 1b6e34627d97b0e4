"""Missing, censored and noisy covariates, and pooling."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import blockel
from blockel import BlockelWarning, InputError
from blockel.features.imputation import impute, rubin
from blockel.features.imputation.covariates import Measurement
from blockel.features.imputation.series import Series, Visits

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
FORMULA = "y ~ arm + z2 + si(z0, z1)"


def holes(data, *names):
    """In about a third of the rows, mostly at high responses."""
    chance = stats.norm.cdf(stats.zscore(data["y"]) - 0.6)
    rng = np.random.default_rng(2)
    return data.assign(**{name: data[name].mask(rng.random(len(data)) < chance) for name in names})


@pytest.fixture
def long(panel):
    """Copy 0 with holes, and four copies, as mice gives them."""
    rng, original = np.random.default_rng(3), holes(panel, "z0")
    copies = [original.fillna({"z0": panel["z0"] + 0.5 * rng.normal(size=900)}) for _ in range(4)]
    return pd.concat([each.assign(imp=k) for k, each in enumerate([original, *copies])])


def test_rubins_rules_give_the_values_of_mice():
    estimates, errors = np.array([[1.0, 1.4, 0.7, 1.1], [0.3, 0.35, 0.28, 0.31]])
    found = rubin.Pooled.of(estimates, errors, 97, worth=4)
    assert list(found) == pytest.approx([1.05, 0.4482372883, 8.9730355261, 0.5988949736])


@pytest.mark.parametrize(("rho", "count"), [(0.0, 20), (0.3, 20), (0.6, 20), (0.6, 5)])
def test_copies_that_are_alike_still_add_their_spread_and_that_of_their_mean(rho, count):
    root = np.linalg.cholesky(linalg.toeplitz(rho ** np.arange(20)))
    paths = root @ np.random.default_rng(0).normal(size=(1500, 20, 4))
    places = np.linspace(19, 0, count).round().astype(int)
    added = [
        (rubin.between(path[places], impute.worth_of(path, np.ones(4), places)) ** 2).sum(axis=0)
        for path in paths
    ]
    # Twenty copies at 0.6 that were taken for independent would give 0.77 of this.
    assert np.mean(added) == pytest.approx(1 + paths[:, places].mean(axis=1).var(), rel=0.05)


def test_every_answer_of_a_drawn_fit_allows_for_the_likeness_of_its_copies(panel, fit):
    pooled = fit("y ~ arm + z0 + z1", holes(holes(panel, "z0"), "z1"), impute=20)
    inner = pooled._model.panel_fit
    assert inner.worth < 16 and f"as {inner.worth:.0f} independent" in " ".join(
        str(pooled.summary()).split()
    )
    within = np.mean([copy.std_errors[2] ** 2 for copy in inner.copies])
    spread = inner.estimates[:, 2].var() * (inner.worth + 1) / (inner.worth - 1)
    assert pooled.bse["z0"] ** 2 == pytest.approx(within + spread)
    assert pooled.cov_params().loc["z0", "z0"] == pytest.approx(within + spread)
    effect = pooled.effects(columns=["z0"]).iloc[0]
    ratio = effect["std_error"] / effect["estimate"] * pooled.params["z0"] / pooled.bse["z0"]
    assert ratio == pytest.approx(1, abs=0.02)


def test_the_choice_among_proposals_keeps_their_weights_and_seldom_stays():
    rng, chances = np.random.default_rng(0), np.array([0.4, 0.3, 0.2, 0.1])
    covariate = object.__new__(Measurement)
    covariate._rng = rng
    # The first row is the present value, which already has the right distribution.
    values = (rng.choice(4, 100_000, p=chances) + np.arange(4)[:, None]) % 4
    chosen = covariate.choose(np.log(chances)[values])
    found = np.bincount(values[chosen, np.arange(100_000)]) / 100_000
    assert found == pytest.approx(chances, abs=0.005)
    assert np.mean(chosen == 0) < chances @ chances / 2


def test_copies_pool_by_rubins_rules_in_any_order_of_their_rows(long, fit):
    pooled = fit(FORMULA, long.sample(frac=1, random_state=0), imputation="imp")
    fits = [fit(FORMULA, copy) for number, copy in long.groupby("imp") if number]
    for own, each in {
        "coefficients": (pooled.table()[:2], [one.table()[:2] for one in fits]),
        "effects": (pooled.effects(), [one.effects() for one in fits]),
    }.values():
        estimates, errors = (np.array([t[key] for t in each]) for key in ("estimate", "std_error"))
        variance = (errors**2).mean(axis=0) + 1.25 * estimates.var(axis=0, ddof=1)
        # A step is one standard deviation, which differs a little between the copies.
        np.testing.assert_allclose(own["estimate"], estimates.mean(axis=0), rtol=2e-3)
        np.testing.assert_allclose(own["std_error"], np.sqrt(variance), rtol=2e-3)
    new = long[long["imp"] == 1][:5]
    np.testing.assert_allclose(pooled.predict(new), np.mean([f.predict(new) for f in fits], axis=0))
    assert pooled.imputed.loc["z0", "missing"] == long["z0"].isna().sum()


def test_weights_are_turned_alike_before_they_are_pooled(panel, fit):
    copies = [
        panel.assign(z2=panel["z2"] * np.where(panel.index < 450, 1, s), imp=k)
        for k, s in enumerate((1, -1, 1, -1), 1)
    ]
    data = pd.concat(copies)
    data["y"] += np.tile(0.03 * panel["z2"] * (panel.index >= 450) - 0.04 * panel["z2"], 4)
    formula = "y ~ si(z2, z0, z1)"
    assert (
        len({np.sign(fit(formula, copy).direction["z0"]) for _, copy in data.groupby("imp")}) == 2
    )
    pooled = fit(formula, data, imputation="imp")
    assert pooled.direction["z2"] > 0 and abs(pooled.direction["z0"]) > 0.8
    assert pooled.bse["z0"] < 0.2


def test_copies_that_disagree_are_refused(long, fit):
    changed = long.assign(z1=long["z1"] + (long["imp"] == 3) * (long.index == 7))
    with pytest.raises(InputError, match="disagree on observed cells: in copy 3, 'z1'"):
        fit(FORMULA, changed, imputation="imp")
    with pytest.raises(InputError, match="Copy 4 does not have the rows"):
        fit(FORMULA, long[:-1], imputation="imp")
    with pytest.raises(InputError, match="two or more completed copies"):
        fit(FORMULA, long[long["imp"] < 2], imputation="imp")


def test_a_series_agrees_with_its_covariance_matrix():
    visits = Visits(np.array([0, 4, 5]), True)
    series, values = Series(visits, 0.7, 1.3, 0.6), np.array([0.3, -1.0, 0.5, 2.0, 0.8])
    serial = linalg.block_diag(1.3 * linalg.toeplitz(0.6 ** np.arange(4)), 1.3)
    whole, precision = serial + linalg.block_diag(np.full((4, 4), 0.7), 0.7), np.linalg.inv(serial)
    white = series.whitened(np.eye(5))
    np.testing.assert_allclose(white.T @ white, np.linalg.inv(whole), atol=1e-12)
    mean, sd = series.given_neighbours(values)
    np.testing.assert_allclose(sd, np.diag(precision) ** -0.5)
    np.testing.assert_allclose(mean, values - precision @ values / np.diag(precision), atol=1e-12)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "gamma"])
def test_all_three_defects_are_mended_where_the_shortcut_is_far_off(family):
    rng, size = np.random.default_rng(4), 4000
    x, lead, z = rng.normal(size=(3, size)) + 0.4 * rng.normal(size=size)
    eta = 0.5 * x - 0.5 * lead + 0.5 * z
    y = {
        "gaussian": eta + rng.normal(size=size),
        "binomial": 1.0 * (rng.logistic(size=size) < eta),
        "poisson": rng.poisson(np.exp(eta)),
        "gamma": rng.gamma(3, np.exp(eta) / 3),
    }[family]
    whole = pd.DataFrame({"y": y, "x": x, "lead": np.exp(lead), "z": z})
    data = holes(whole, "x").assign(z=z + rng.normal(0, 0.7, size))
    data["lead"] = data["lead"].where(data["lead"] > 0.7, 0.01)
    settings = {"formula": "y ~ x + log(lead) + z", "groups": None, "family": family}
    best, usual = blockel.fit(data=whole, **settings), blockel.fit(data=data, **settings)
    found = blockel.fit(data=data, **settings, below={"lead": 0.7}, errors={"z": 0.7})
    assert ((found.params - best.params).abs() < 2.5 * found.bse).all()
    assert ((usual.params - best.params).abs() > 3 * found.bse)[["log(lead)", "z"]].all()


def test_marked_cells_are_the_same_as_a_declared_limit_and_never_a_level(panel, fit):
    lead = np.exp(panel["z0"]).round(3)
    formula, under = "y ~ arm + log(lead)", lead < 0.6
    declared = fit(formula, panel.assign(lead=lead.mask(under, 0.3)), below={"lead": 0.6}, impute=2)
    assert declared._model.design.imputed.columns[0].draws.max() < 0.6
    for text, options in {"<0.6": {}, "< 0.6": {}, "ND": {"below": {"lead": "limit"}}}.items():
        data = panel.assign(lead=lead.astype(str).mask(under, text), limit=0.6)
        assert fit(formula, data, impute=2, **options).params.equals(declared.params)
    for cells in (data["lead"], np.where(panel["z0"] > 1, "2", "<0.6")):
        for kind in (object, "category"):
            with pytest.raises(InputError, match="impute=20"):
                fit("y ~ lead", panel.assign(lead=pd.Series(cells, dtype=kind)))
    with pytest.raises(InputError, match="no limit"):
        fit(formula, data, impute=2)


def test_repeated_measurements_give_their_error(panel, fit):
    rng = np.random.default_rng(5)
    data = panel.assign(**{name: panel["z0"] + rng.normal(0, 0.9, 900) for name in ("a", "b")})
    found = fit("y ~ arm + z1 + x", data, errors={"x": ["a", "b"]}, impute=10)
    assert found.imputed.loc["x", "error"] == pytest.approx(0.9, abs=0.05)
    assert found.params["x"] == pytest.approx(
        fit("y ~ arm + z1 + z0", panel).params["z0"], abs=0.06
    )


def test_a_baseline_column_gets_one_draw_a_subject_and_observed_cells_stay(panel, fit):
    age = panel.groupby("id")["z3"].transform("first")
    data = holes(panel, "site").assign(age=age.mask((panel["id"] % 3 == 0) | (panel["t"] == 2)))
    found = fit("y ~ site + age + si(z0)", data, impute=3)
    assert found.imputed.loc["age", ["unit", "missing"]].tolist() == ["subject", 50]
    for frame in found._model.design.imputed.frames:
        site, drawn = frame.iloc[:, 0].astype(object), frame.iloc[:, 1]
        assert (drawn.groupby(panel["id"]).nunique() == 1).all()
        assert (drawn == age)[panel["id"] % 3 > 0].all()
        assert (site == panel["site"])[data["site"].notna()].all()


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ site * z0 + si(z1, z2)", {}),
        ("y ~ within(z0) + between(z0) + si(z1)", {"weights": "w"}),
        ("y ~ bs(z0, df=4) + offset(z0) + si(z1, by=site)", {}),
        ("y ~ I(z0 > 0) + si(scale(z0), z1) + si(z2)", {"method": "gee-wald"}),
        ("cbind(k, 4 - k) ~ z0", {"family": "binomial"}),
    ],
)
def test_each_copys_columns_are_what_the_formula_makes_of_its_values(panel, fit, formula, options):
    data = holes(panel, "z0", "site").assign(
        w=1 + panel["arm"], k=np.digitize(panel["y"], [-1, 0, 1, 2])
    )
    data = data.sample(frac=1, random_state=0).set_axis(np.arange(900) // 2)
    found = fit(formula, data, impute=2, **options)
    assert found.n_rows == 900
    for copy in found._model.copies:
        design = copy.design
        again = blockel.design.matrices.evaluate_predictors(
            design.formula, design.frame, design.recipe
        )
        for name in ("linear", "index", "offset"):
            own = getattr(again, name)[design.panel.order]
            np.testing.assert_allclose(getattr(design.panel, name), own, atol=1e-12)


def test_a_pooled_fit_repeats_and_is_stored_reported_and_compared(panel, fit):
    data = holes(panel, "z0")
    found = fit(FORMULA, data, impute=3)
    assert not fit(FORMULA, data, impute=3, seed=1).params.equals(found.params)
    found.save("fit.blockel")
    stored = blockel.load("fit.blockel"), pickle.loads(pickle.dumps(found))
    for again in (*stored, fit(FORMULA, data, impute=3)):
        pd.testing.assert_frame_equal(again.effects(), found.effects())
        pd.testing.assert_frame_equal(again.band(resamples=20), found.band(resamples=20))
    np.testing.assert_allclose(found.predict(), found.fittedvalues, atol=1e-6)
    found.report("fit.html", resamples=20)
    for words in ("missing at random", "missing information", "Imputed values"):
        assert words in Path("fit.html").read_text()
    with pytest.warns(BlockelWarning, match="flatters"):
        assert blockel.compare([found, fit("y ~ arm", data)], 2)["held_out"].idxmin() == "model 1"
    for refused in (lambda: found.profile("arm"), lambda: found.region("arm", "z2")):
        with pytest.raises(InputError, match="pooled"):
            refused()


def test_the_missing_information_lies_with_the_incomplete_column(panel, fit):
    shares = fit("y ~ arm + z0", holes(panel, "z0"), impute=20).missing_information
    assert shares["z0"] > 0.15 > shares["arm"] > 0


def test_a_pooled_weights_test_agrees_with_its_interval(panel, fit):
    found = fit(FORMULA, holes(panel, "z0"), impute=3)
    term = found.direction.index[-1]
    for end in found.conf_int().loc[term]:
        assert found.test({term: end}).p_value == pytest.approx(0.05)


def test_like_copies_give_a_weight_their_own_lopsided_interval(panel, fit):
    data = panel.assign(z1=panel["z1"] / 10)
    pooled = fit(FORMULA, pd.concat([data.assign(imp=k) for k in (1, 2, 3)]), imputation="imp")
    found, own = (each.table().loc[["z0", "z1"]] for each in (pooled, fit(FORMULA, data)))
    assert (own["upper"] - own["estimate"])["z0"] > 1.3 * (own["estimate"] - own["lower"])["z0"]
    np.testing.assert_allclose(found[["lower", "upper"]], own[["lower", "upper"]], atol=1e-4)
    np.testing.assert_allclose(np.log(found["p_value"]), np.log(own["p_value"]), rtol=0.02)


def test_a_pooled_weights_p_value_hardly_depends_on_the_units(long, fit):
    deviates = [
        stats.norm.isf(fit(FORMULA, data, imputation="imp").pvalues["z1"] / 2)
        for data in (long, long.assign(z1=long["z1"] / 100), long.assign(z1=long["z1"] * 100))
    ]
    assert min(deviates) > 3 and np.ptp(deviates) < 0.1 * min(deviates)


def test_a_chain_that_does_not_settle_gives_a_warning(panel, fit, monkeypatch):
    monkeypatch.setattr(impute, "DRIFT", 0.01)
    with pytest.warns(BlockelWarning, match=r"have not settled: after 15\d rounds"):
        fit("y ~ z0", holes(panel, "z0"), impute=2)


def test_large_data_get_a_longer_burn_in(panel, fit, monkeypatch):
    """Their start is more standard errors from the answer."""
    monkeypatch.setattr(impute, "DRIFT", 0.0)
    monkeypatch.setattr(impute, "JUDGED", 5)
    large = pd.concat([panel.assign(id=panel["id"] + 1000 * k) for k in range(20)])

    def rounds(data):
        notes = " ".join(fit("y ~ z0", holes(data, "z0"), impute=2).notes)
        return int(re.search(r"after (\d+) rounds", notes)[1]) - 5 * sum(impute.THINNING)

    # Twenty times the rows need log(sqrt(20)) / -log(0.8), or about seven, more rounds.
    assert rounds(large) - rounds(panel) == pytest.approx(7, abs=2)


def test_without_the_options_many_dropped_rows_name_impute(panel, fit):
    with pytest.warns(BlockelWarning, match="over a tenth.*impute=20"):
        fit(FORMULA, holes(panel, "z0"))
    assert "impute" not in str(fit(FORMULA, panel.assign(z0=panel["z0"][9:])).notes)
    with pytest.warns(BlockelWarning, match="nothing was imputed"):
        assert fit(FORMULA, panel, impute=5).params.equals(fit(FORMULA, panel).params)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ few", {"impute": 5}, "Too little of 'few' is observed"),
        (FORMULA, {"errors": {"z0": 1.3}}, "larger than the column's spread"),
        (FORMULA, {"errors": {"z0": -1}}, "positive standard deviation"),
        (FORMULA, {"errors": {"arm": 0.1}}, "'arm' is a factor or has few values"),
        (FORMULA, {"errors": {"y": 0.1}}, "no covariate"),
        (FORMULA, {"errors": {"z0": 0.1}, "below": {"z0": 0}}, "cannot both apply"),
        (FORMULA, {"impute": 1}, "impute"),
        (FORMULA, {"impute": 5, "imputation": "arm"}, "cannot go with impute="),
        (FORMULA, {"impute": 5, "dropout": "arm"}, "cannot go with dropout="),
        ("y ~ select(z0, z1)", {"impute": 5}, "cannot go with select"),
        ("y ~ lag(z0, 1)", {"impute": 5}, "cannot go with lag"),
    ],
)
def test_what_cannot_be_imputed_names_its_cause(panel, fit, formula, options, message):
    with pytest.raises(InputError, match=message):
        fit(formula, panel.assign(few=panel["z3"][:8]), **options)


def test_the_command_reads_marked_cells_with_a_decimal_comma(panel, fit, command):
    lead = np.exp(panel["z0"]).round(2)
    data = panel.assign(lead=lead.astype(str).str.replace(".", ",").mask(lead < 0.6, "<0,6"))
    data.to_csv("data.csv", sep=";", decimal=",", index=False)
    usual = "fit", "data.csv", "--groups", "id", "--time", "t", "--formula", "y ~ z1 + log(lead)"
    found = command(*usual, "--impute", "2", "--errors", "z1=0.3", "--json").json
    options = {"below": {"lead": 0.6}, "errors": {"z1": 0.3}, "impute": 2}
    expected = fit(usual[-1], panel.assign(lead=lead), **options).params.tolist()
    assert [term["estimate"] for term in found["terms"]] == pytest.approx(expected, abs=1e-4)
    assert "impute=20" in command(*usual).err
