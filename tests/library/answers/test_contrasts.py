"""Contrasts against a changed reference, pairs against Tukey's range, and ratios."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from blockel import InputError, options
from blockel.results.answers.simultaneous import Largest

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
NONE_LESS_LOW = {"arm[T.none]": 1, "arm[T.low]": -1}


@pytest.mark.parametrize("method", options.METHODS)
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_difference_is_the_coefficient_under_another_reference(trial, fit, method, family):
    data, settings = trial(family), {"family": family, "method": method}
    result = fit("y ~ arm + x + si(a, b)", data, **settings)
    found = result.contrast(NONE_LESS_LOW)
    other = fit("y ~ C(arm, Treatment('low')) + x + si(a, b)", data, **settings).table()
    assert_allclose(found, other[found.index].iloc[1], atol=2e-3 * found.std_error + 2e-4)
    assert_allclose(result.pairs("arm", adjust="none").loc["none - low"][:5], found)


def test_a_contrast_keeps_the_weights_and_the_dropout_model(trial, fit):
    data = trial().assign(w=lambda rows: 1 + rows.id % 4)
    data = data[data.t <= 1 + data.id % 7]
    settings = {"weights": "w", "dropout": "y + x"}
    found = fit("y ~ arm + si(a, b) + si(t)", data, **settings).contrast(NONE_LESS_LOW)
    other = fit("y ~ C(arm, Treatment('low')) + si(a, b) + si(t)", data, **settings).table()
    assert_allclose(found, other[found.index].iloc[1], atol=1e-3)


def test_a_multiple_of_one_coefficient(trial, fit):
    result = fit("y ~ x + si(a, b)", trial())
    row = result.table().loc["x"]
    expected = [-10 * row.estimate, 10 * row.std_error, -10 * row.upper, -10 * row.lower]
    assert result.contrast({"x": -10}).tolist() == pytest.approx([*expected, row.p_value])


@pytest.mark.parametrize("count", [3, 5, 8])
def test_equal_independent_groups_give_the_studentized_range(count):
    differences = np.array([a - b for a, b in combinations(np.eye(count), 2)])
    largest = Largest(differences)
    for z in (1.0, 2.5, 4.0):
        expected = stats.studentized_range.sf(z * np.sqrt(2), count, np.inf)
        assert largest.family_rate(2 * stats.norm.sf(z)) == pytest.approx(expected, rel=0.04)
    assert largest.family_rate(largest.each_rate(0.05)) == pytest.approx(0.05)


def test_estimates_that_move_together_need_no_adjustment():
    assert Largest(np.ones((4, 4))).each_rate(0.05) == pytest.approx(0.05)
    assert Largest(np.ones((1, 1))).each_rate(0.05) == pytest.approx(0.05)


def test_adjusted_pairs_lie_between_none_and_bonferroni(trial, fit):
    result = fit("y ~ arm + x + si(a, b)", trial())
    none, ours, strict = (result.pairs("arm", adjust=a) for a in ("none", "max-t", "bonferroni"))
    assert list(ours.index) == ["low - high", "none - high", "none - low"]
    assert (np.diff([strict.lower, ours.lower, none.lower], axis=0) > 0).all()
    assert (np.diff([none.p_value, ours.p_value, strict.p_value], axis=0) >= 0).all()
    assert_allclose(strict.p_value, np.minimum(3 * none.p_value, 1))
    at_its_level = result.pairs("arm", level=1 - min(ours.p_value.iloc[0], 0.4))
    assert at_its_level.upper.iloc[0] == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("terms", ["arm * x + si(a, b)", "x + si(a, by=arm)", "x + si(a, b, arm)"])
def test_pairs_are_averaged_over_what_the_factor_acts_with(trial, fit, terms):
    data = trial("poisson")
    result = fit(f"y ~ {terms}", data, family="poisson")
    none, low = (result.predict(data.assign(arm=arm), "link").mean() for arm in ("none", "low"))
    ratios = result.pairs("arm", exponentiate=True)
    assert ratios.estimate["none - low"] == pytest.approx(np.exp(none - low))


@pytest.mark.parametrize(
    ("family", "name"), [("binomial", "odds"), ("poisson", "rate"), ("gamma", "mean")]
)
def test_ratios_are_labelled_and_leave_the_index_alone(trial, fit, family, name):
    result = fit("y ~ male + si(a, b)", trial(family), family=family)
    plain, ratios, ends = result.table(), result.table(exponentiate=True), ["lower", "upper"]
    assert ratios.measure.tolist() == [f"{name} ratio", "index weight", "index weight"]
    assert_allclose(ratios[ends], np.r_[np.exp(plain[ends][:1]), plain[ends][1:]])
    assert ratios.p_value.equals(plain.p_value)
    single = result.contrast({"male": 1}, exponentiate=True)
    assert single.name == f"{name} ratio"
    assert_allclose(single, ratios[single.index].iloc[0])


@pytest.mark.parametrize("link", ["identity", "probit", "cloglog"])
def test_other_links_give_no_ratio(trial, fit, link):
    family = "gaussian" if link == "identity" else "binomial"
    result = fit("y ~ male + si(a)", trial(family), family=family, link=link)
    with pytest.raises(InputError, match=f"The {link} link gives no"):
        result.table(exponentiate=True)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.contrast({"a": 1, "b": -1}), "weight of an index"),
        (lambda fit: fit.contrast({"arm": 1}), "several coefficients"),
        (lambda fit: fit.contrast({"x": 0}), "not zero"),
        (lambda fit: fit.contrast({"x": np.nan}), "finite number"),
        (lambda fit: fit.contrast(["x"]), "its weight"),
        (lambda fit: fit.pairs("x"), "a number, not a factor"),
        (lambda fit: fit.pairs("arm", adjust="tukey"), "no adjustment 'tukey'"),
    ],
)
def test_refusals(trial, fit, ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit("y ~ x + arm + si(a, b)", trial()))


@pytest.mark.parametrize(("family", "share"), [("gaussian", 0.005), ("poisson", 0.06)])
def test_many_pairs_agree_with_contrasts_taken_one_by_one(trial, fit, family, share):
    data = trial(family, n=480).assign(site=lambda rows: rows.id % 12)
    result = fit("y ~ C(site) + x + si(a)", data, family=family)
    pairs = result.pairs("site", adjust="none")
    for later, first in ((2, 1), (7, 3), (11, 10)):
        exact = result.contrast({f"C(site)[T.{later}]": 1, f"C(site)[T.{first}]": -1})
        found = pairs.loc[f"{later} - {first}"][:4]
        assert_allclose(found, exact[:4], atol=share * (exact.upper - exact.lower))


def test_many_adjusted_p_values_are_those_found_one_by_one():
    differences = np.array([a - b for a, b in combinations(np.eye(12), 2)])
    largest, each = Largest(differences), np.geomspace(1e-12, 1, 66)
    assert_allclose(largest.family_rates(each), [*map(largest.family_rate, each)], rtol=5e-3)
