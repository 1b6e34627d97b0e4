"""Seeded properties: what must not matter does not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import blockel

FORMULA = "y ~ x + arm + si(z1, z2, z3)"
CASES = [
    ("gaussian", None, "ar1", "stable-bel"),
    ("binomial", "logit", "exchangeable", "stable-bel"),
    ("poisson", None, "ar1", "stable-bel"),
    ("negative-binomial", None, "exchangeable", "profile-bel"),
    ("gamma", None, "ar1", "profile-bel"),
    ("gaussian", None, "independence", "naive-el"),
    ("binomial", "probit", "ar1", "gee-wald"),
    ("binomial", "cloglog", "exchangeable", "gee-poly"),
]
NUMBERS = ["estimate", "std_error", "lower", "upper"]
LINEAR = ["x", "arm[T.treated]"]


class Case:
    def __init__(self, seed, simulate):
        self.settings = dict(zip(("family", "link", "corr", "method"), CASES[seed], strict=True))
        self.data = simulate(seed, self.settings["family"], subjects=150)
        self.rng = np.random.default_rng(seed)
        self.original = self.fit(self.data)

    def fit(self, data, formula=FORMULA):
        fit = blockel.fit(formula, data, "id", "t", **self.settings)
        assert fit.converged
        return fit

    def assert_same(self, fit, terms=slice(None), units=1.0):
        """To a hundredth of a standard error."""
        expected, found = self.original.table().loc[terms], fit.table().loc[terms]
        change = found[NUMBERS].mul(units, axis=0) - expected[NUMBERS]
        assert_allclose(change.div(expected.std_error, axis=0), 0, atol=0.01)
        assert_allclose(found.p_value, expected.p_value, atol=0.005)
        assert_allclose(fit.fittedvalues.sort_index(), self.original.fittedvalues, 1e-3, 1e-4)


@pytest.fixture(params=range(len(CASES)), ids=lambda seed: "-".join(filter(None, CASES[seed])))
def case(request, simulate):
    return Case(request.param, simulate)


def test_the_truth_is_recovered(case):
    truth = np.array([0.5, -0.4, 2 / 3, -1 / 3, 2 / 3])
    # The outcomes are drawn with the logit link, which only rescales beta for the others.
    compared = slice(2 if case.settings["link"] in ("probit", "cloglog") else 0, None)
    assert (abs(case.original.params - truth) < 3.5 * case.original.bse).iloc[compared].all()


def test_row_order(case):
    fit = case.fit(case.data.sample(frac=1, random_state=case.rng))
    case.assert_same(fit)
    assert_allclose(fit.band(resamples=20), case.original.band(resamples=20), rtol=1e-6)


def test_subject_labels(case):
    labels = np.array([f"s{number}" for number in case.rng.permutation(150)])
    case.assert_same(case.fit(case.data.assign(id=labels[case.data.id])))


def test_units_of_time(case):
    case.assert_same(case.fit(case.data.assign(t=1990 + case.data.t / case.rng.uniform(7, 400))))


def test_units_of_a_linear_column(case):
    unit = 10 ** case.rng.uniform(-8, 8)
    fit = case.fit(case.data.assign(x=unit * (case.data.x + 100)))
    case.assert_same(fit, units=[unit, 1, 1, 1, 1])


def test_units_of_the_index_columns(case):
    units = case.rng.permutation([1e-4, 1, -1e4])
    data = case.data.copy()
    data[["z1", "z2", "z3"]] = (data[["z1", "z2", "z3"]] + 50) * units
    fit = case.fit(data)
    direction = fit.direction * units / np.linalg.norm(fit.direction * units)
    assert_allclose(direction * np.sign(direction["z1"]), case.original.direction, atol=1e-3)
    if fit.panel_fit.likelihood_based:  # A Wald test of a weight does depend on the units.
        assert_allclose(fit.pvalues, case.original.pvalues, atol=0.005)
    case.assert_same(fit, LINEAR)


def test_order_of_the_index_columns(case):
    """z2 has a negative weight, so putting it first mirrors the index."""
    fit = case.fit(case.data, "y ~ x + arm + si(z2, z3, z1)")
    case.assert_same(fit, LINEAR)
    index = ["z1", "z2", "z3"]
    assert_allclose(-fit.direction[index], case.original.direction, atol=1e-4)
    mirrored = -fit.conf_int().loc[index, ["upper", "lower"]]
    assert_allclose(mirrored, case.original.conf_int().loc[index], atol=1e-3)


def test_a_first_index_weight_near_zero(case):
    data = case.data.assign(noise=case.rng.normal(size=len(case.data)))
    first = case.fit(data, "y ~ x + arm + si(noise, z1, z2, z3)")
    last = case.fit(data, "y ~ x + arm + si(z1, z2, z3, noise)")
    assert_allclose(first.fittedvalues, last.fittedvalues, 1e-3, 1e-4)
    assert first.pvalues["noise"] == pytest.approx(last.pvalues["noise"], abs=0.005)
