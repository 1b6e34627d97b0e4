"""Each piece of formula syntax gives the fit of columns that were built by hand."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import blockel
from blockel import InputError


@pytest.mark.parametrize(
    ("written", "by_hand"),
    [
        ("trt + si(period)", "drug + si(period)"),
        ("0 + trt + si(period)", "drug + si(period)"),
        ("si(period) + trt - 1", "drug + si(period)"),
        ("C(trt, Treatment('progabide')) + si(period)", "placebo + si(period)"),
        ("trt * age + si(period)", "drug + age + drug_age + si(period)"),
        ("trt + trt:age + si(age)", "drug + drug_age + si(age)"),
        ("log(base) + si(period)", "log_base + si(period)"),
        ("np.log (base) + si(period)", "log_base + si(period)"),
        ("I(age^2) + si(period)", "square + si(period)"),
        ("scale(age) + si(period)", "standard + si(period)"),
        ("C(V4) + si(age)", "V4 + si(age)"),
        ("V4 + si(log(base), trt)", "V4 + si(log_base, drug)"),
        ("V4 + si(base + age)", "V4 + si(base, age)"),
    ],
)
def test_terms(epil, fit_epil, written, by_hand):
    drug = (epil.trt == "progabide").astype(int)
    data = epil.assign(drug=drug, placebo=1 - drug, drug_age=drug * epil.age, square=epil.age**2)
    data["log_base"] = np.log(epil.base)
    data["standard"] = (epil.age - epil.age.mean()) / epil.age.std()
    fit, expected = fit_epil(data, f"y ~ {written}"), fit_epil(data, f"y ~ {by_hand}")
    assert_allclose(fit.params, expected.params, rtol=1e-6)
    # A few rows alone: their own levels and means must not be used.
    assert_allclose(fit.predict(data[200:203]), expected.fittedvalues[200:203], rtol=1e-5)


def test_terms_keep_the_written_order_and_the_first_level_is_the_reference(epil, fit_epil):
    fit = fit_epil(epil[::-1], "y ~ si(lbase, lage) + V4:base + trt + V4", method="gee-wald")
    assert list(fit.params.index) == ["V4:base", "trt[T.progabide]", "V4", "lbase", "lage"]
    assert list(fit.table().part) == ["linear"] * 3 + ["index"] * 2


def test_an_offset_takes_exactly_one_from_its_coefficient(epil, fit_epil):
    plain = fit_epil(epil, "y ~ trt + log(base) + si(period)")
    fit = fit_epil(epil, "y ~ trt + log(base) + offset(log(base)) + si(period)")
    assert_allclose(fit.params, plain.params - [0, 1], atol=1e-6)
    assert_allclose(fit.predict(epil), plain.fittedvalues, rtol=1e-5)


@pytest.mark.parametrize(
    "name",
    ["age (years)", "âge", "age.1", "lambda", "log", "si", "C", "it's", 'a"b', "a~b|c", "2nd", "1"],
)
def test_any_column_name_can_be_quoted(epil, fit_epil, name):
    expected = fit_epil(epil, "y ~ log(age) + si(base, age)", method="gee-wald")
    formula = f"y ~ log(`{name}`) + si(base, `{name}`)"
    fit = fit_epil(epil.rename(columns={"age": name}), formula, method="gee-wald")
    assert list(fit.params.index) == [f"log({name})", "base", name]
    assert_allclose(fit.params, expected.params)


def test_names_and_levels_are_never_evaluated(epil, fit_epil):
    code = "open('evaluated', 'w')"
    data = epil.rename(columns={"age": code}).replace({"trt": {"progabide": f"z{{{code}}}"}})
    fit = fit_epil(data, f'y ~ trt + `{code}` + si(Q("base"))')
    assert list(fit.params.index) == [f"trt[T.z{{{code}}}]", code]
    assert not Path("evaluated").exists()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("si(base) ~ si(age)", "belongs after the ~"),
        ("y = trt + si(age)", "needs a response and a ~"),
        ("~ si(age)", "needs a response and a ~"),
        ("y ~ base ~ si(age)", "exactly one ~"),
        ("y + base ~ si(age)", "one column"),
        ("y ~ si()", "empty"),
        ("y ~ si(age", "brackets"),
        ("y ~ si(age - base)", r"Wrap arithmetic in I"),
        ("y ~ trt:si(age)", "term of its own"),
        ("y ~ trt base + si(age)", "operator"),
        ("y ~ Base + si(age)", "no column 'Base'. Did you mean 'base'"),
        ("y ~ log(id) + si(age)", "no column 'id'. The columns are 'y', 'trt'"),
        ("y ~ dose (mg) + si(age)", r"backticks: `dose \(mg\)`"),
        ("y ~ factor(period) + si(age)", r"Write C\("),
        ("y ~ lg(base) + si(age)", "no function lg"),
        ("lag(y) ~ si(age)", "belongs after the ~"),
        ("y ~ trt + (1 | subject) + si(age)", "no random effects"),
        ("y ~ . + si(age)", "Name each one"),
        ("y ~ log(y + 1) + si(age)", "is the response"),
        ("y ~ log(trt) + si(age)", "arithmetic on a column of text"),
        ("y ~ offset(trt) + si(age)", "arithmetic on a column of text"),
        ("y ~ I(base.mean()) + si(age)", "one value for each row"),
        ("y ~ C(trt, Treatment('none')) + si(age)", "not among the provided levels"),
        ("y ~ hidden + si(age)", "levels that start with __"),
    ],
)
def test_mistakes_in_a_formula(epil, fit_epil, formula, message):
    data = epil.assign(hidden="__" + epil.trt, **{"dose (mg)": epil.base})
    with pytest.raises(InputError, match=message):
        fit_epil(data, formula)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": "poison"}, "Did you mean 'poisson'"),
        ({"link": "probit"}, "poisson family has no link 'probit'"),
        ({"method": "lasso"}, "The choices are 'stable-bel'"),
        ({"corr": "AR(1)"}, "Did you mean 'ar1'"),
        ({"basis_size": 1}, "from 2 to 50"),
        ({"basis_size": 6.5}, "whole number"),
        ({"groups": "patient"}, "no column 'patient'"),
        ({"groups": []}, "groups must name"),
        ({"groups": np.arange(236)}, "Give the name of a column"),
        ({"time": "subject"}, "both the time and a group"),
    ],
)
def test_mistakes_in_the_options(epil, fit_epil, settings, message):
    with pytest.raises(InputError, match=message):
        fit_epil(epil, **settings)


def test_mistakes_in_the_data_argument(epil, fit_epil):
    with pytest.raises(InputError, match="read_table"):
        fit_epil("epil.csv")
    with pytest.raises(InputError, match="2 columns are called 'age'"):
        fit_epil(epil.rename(columns={"lage": "age"}))
    with pytest.raises(InputError, match="no rows"):
        fit_epil(epil[:0])
    with pytest.raises(InputError, match="no example 'iris'"):
        blockel.load_example("iris")
