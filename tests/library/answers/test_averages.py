"""The arithmetic of averages: their rows, weights, steps and units, and the population's error."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from blockel import BlockelWarning, InputError
from blockel.arrays import Answers
from blockel.results.answers.population import widened

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
WALD = {"method": "gee-wald", "corr": "independence"}


def test_means_average_every_row_of_large_data(trial, fit):
    data = trial(n=6000).assign(dose=np.random.default_rng(1).lognormal(0, 1.5, 24_000))
    data["y"] += data.male * data.dose
    result = fit("y ~ male * dose + si(t)", data, **WALD)
    expected = [result.predict(data.assign(male=male)).mean() for male in (0, 1)]
    assert_allclose(result.means("male").estimate, expected, rtol=1e-9)


def test_means_take_numpys_numbers(trial, fit):
    result = fit("y ~ t + si(a)", trial(), **WALD)
    found = result.means("t", values=[np.int64(1), np.float32(2.5)])
    pd.testing.assert_frame_equal(found, result.means("t", values=[1, 2.5]))


def test_other_rows_count_by_their_weights(trial, fit):
    data = trial().assign(w=lambda rows: np.exp(rows.groupby("id").x.transform("mean")))
    result = fit("y ~ male * x + si(a)", data, weights="w", **WALD)
    assert_allclose(result.effects(data=data), result.effects(), atol=1e-7)
    men = data[data.male == 1]
    plain, crossed = result.params[["male", "male:x"]]
    expected = plain + crossed * np.average(men.x, weights=men.w)
    assert result.effects(data=men).estimate["male"] == pytest.approx(expected)
    with pytest.warns(BlockelWarning, match="no column 'w' in data=.*without the weight"):
        found = result.effects(data=men.drop(columns="w")).estimate["male"]
    assert found == pytest.approx(plain + crossed * men.x.mean())
    with pytest.raises(InputError, match="In data=, the weight is negative"):
        result.effects(data=men.assign(w=-1))


@pytest.mark.parametrize(("response", "trials"), [("y", "n"), ("cbind(y, n - y)", None)])
def test_other_rows_count_by_their_trials(trial, fit, response, trials):
    data = trial().assign(n=lambda rows: 1 + 9 * (rows.x > 0))
    data["y"] = np.random.default_rng(0).binomial(data.n, special.expit(data.y))
    result = fit(f"{response} ~ male + x + si(a)", data, family="binomial", trials=trials, **WALD)
    expected = np.average(result.predict(data.assign(male=0)), weights=data.n)
    for rows in (data, data.drop(columns="y"), data.assign(y=np.nan)):
        assert result.means("male", data=rows).estimate[0] == pytest.approx(expected)
    with pytest.warns(BlockelWarning, match="no column 'n' in data="):
        result.means("male", data=data.drop(columns="n"))


def test_visits_that_were_seen_keep_their_dropout_weights(trial, fit):
    data = trial().sort_values(["id", "t"])
    leaves = pd.Series(np.random.default_rng(0).random(600), data.index) < special.expit(data.y - 2)
    seen = data[leaves.groupby(data.id).cumsum() - leaves == 0]
    result = fit("y ~ male * x + si(a)", seen, dropout="y", **WALD)
    assert_allclose(result.means("male", data=seen[::-1]), result.means("male"))
    with pytest.warns(BlockelWarning, match="no dropout weights"):
        found = result.means("male", data=data).estimate[0]
    assert found == pytest.approx(result.predict(data.assign(male=0)).mean())


@pytest.mark.parametrize(
    "term",
    ["male:I(t > 1)", "male:I(t > 1.5)", "I(male * (t > 1))", "I((id == 7) * x * (t > 1.5))"],
)
def test_a_jump_in_some_rows_leaves_no_slope_in_any_order(trial, fit, term):
    data = trial().sort_values(["male", "id"])
    for rows in (data, data[::-1]):
        effects = fit(f"y ~ {term} + si(a)", rows, **WALD).effects(columns=["t", "a"])
        assert effects.estimate.isna().tolist() == [True, False]


@pytest.mark.parametrize("shift", [1e-2, 1e-8])
def test_the_step_suits_a_steep_term(trial, fit, shift):
    data = trial().assign(dose=lambda rows: 500 * (rows.dose - 3).clip(lower=0))
    result = fit(f"y ~ log(dose + {shift}) + si(a)", data, **WALD)
    expected = result.params.iloc[0] * np.mean(1 / (data.dose + shift))
    assert result.effects().estimate["dose"] == pytest.approx(expected, rel=2e-4)


def test_a_term_of_two_columns_is_judged_where_it_is_defined(trial, fit):
    data = trial().assign(later=lambda rows: rows.dose + np.exp(rows.x))
    result = fit("y ~ log(later - dose) + si(a)", data, **WALD)
    expected = result.params.iloc[0] * np.mean(np.exp(-data.x))
    assert result.effects().estimate["later"] == pytest.approx(expected, rel=1e-4)


def test_effects_in_other_units(trial, fit):
    data = trial("poisson")
    result = fit("y ~ male + dose + si(a, b)", data, family="poisson")
    plain, numbers = result.effects(), data[["dose", "a", "b"]]
    for per, units in (("sd", numbers.std()), ("iqr", numbers.apply(stats.iqr))):
        found = result.effects(per=per)
        assert_allclose(found.iloc[:, :4], plain.iloc[:, :4].mul([1, *units], axis=0), rtol=1e-6)
        assert_allclose(found.p_value, plain.p_value, rtol=1e-4)
    with pytest.warns(BlockelWarning, match="'a' has no average effect.*no logarithm"):
        found = result.effects(per="log").estimate
    assert found["dose"] == pytest.approx(
        result.params.dose * (data.dose * result.predict()).mean()
    )
    assert found.isna().tolist() == [False, False, True, True]
    with pytest.raises(InputError, match="no unit of an effect 'range'"):
        result.effects(per="range")


@pytest.mark.parametrize("visit", ["t", "C(t)"])
def test_pairs_at_each_visit_are_contrasts(trial, fit, visit):
    result = fit(f"y ~ arm * {visit} + si(a)", trial(), **WALD)
    table = result.pairs("arm", by="t", adjust="bonferroni")
    assert table.index.names == ["t", "arm"] and len(table) == 12
    crossed = {"arm[T.low]:t": 2} if visit == "t" else {"arm[T.low]:C(t)[T.2]": 1}
    expected = result.contrast({"arm[T.low]": 1, **crossed}, level=1 - 0.05 / 12)
    assert_allclose(table.loc[(2, "low - high")][:4], expected[:4])
    assert (result.pairs("arm", by="t").upper < table.upper).all()


def test_the_populations_error_is_that_of_a_mean_of_subjects(trial, fit):
    data = trial().assign(y=lambda rows: rows.y + 3 * rows.male * rows.x)
    result = fit("y ~ male * x + dose + si(a)", data, **WALD)
    rows, population = result.effects(), result.effects(population=True)
    sampling = result.params["male:x"] * data.groupby("id").x.mean().sem()
    assert population.std_error.male == pytest.approx(np.hypot(rows.std_error.male, sampling))
    assert_allclose(population.loc["dose"], rows.loc["dose"])
    assert_allclose(result.effects(data=data, population=True), population, atol=1e-7)
    fixed, free = (result.means("male", population=each).iloc[1] for each in (False, True))
    sampling = result.predict(data.assign(male=1)).groupby(data.id).mean().sem()
    reach = np.hypot(fixed.upper - fixed.estimate, stats.t.ppf(0.975, 149) * sampling)
    assert free.upper - free.estimate == pytest.approx(reach)
    with pytest.raises(InputError, match="population=True needs each row's subject"):
        result.means("male", data=data.drop(columns="id"), population=True)


def test_a_widened_interval_and_its_p_value_agree():
    centre = np.linspace(-6, 6, 241)
    sides = np.where(centre > 0, 1.0, 2.5)  # The side that faces zero.
    p_values = 2 * stats.t.sf(abs(centre) / sides * stats.t.ppf(0.975, 4), 4)
    skewed = Answers(centre, np.ones(241), centre - 1.0, centre + 2.5, p_values)
    found = widened(skewed, np.full((241, 100), 0.1), 0.95)
    assert ((found.lower > 0) | (found.upper < 0)).tolist() == (found.p_value < 0.05).tolist()
    assert (found.p_value >= p_values).all()


def test_an_average_says_when_many_rows_were_dropped(trial, fit):
    data = trial().assign(y=lambda rows: rows.y.where(rows.x < 0.5))
    with pytest.warns(BlockelWarning, match="were dropped may differ"):
        fit("y ~ male + x + si(a)", data, **WALD).means("male")


def test_the_flags(trial, fit, command):
    trial().to_csv("trial.csv", index=False)
    formula = "y ~ arm * t + si(a)"
    words = ["fit", "trial.csv", "--formula", formula, "--groups", "id", "--time", "t"]
    asked = ["--effects", "--per", "sd", "--population", "--pairs", "arm", "--by", "t"]
    printed, result = command(*words, *asked, "--json").json, fit(formula, trial())
    expected = result.effects(per="sd", population=True)
    assert_allclose([row["upper"] for row in printed["effects"]], expected.upper, rtol=1e-5)
    assert [row["t"] for row in printed["pairs"]] == [0] * 3 + [1] * 3 + [2] * 3 + [3] * 3
    assert "in the population, slopes per standard deviation" in command(*words, *asked).out
    assert "--per needs --effects" in command(*words, "--per", "sd").err
