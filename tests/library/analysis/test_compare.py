"""`blockel.compare` gives what refits by hand give, and refuses what cannot be compared."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import blockel
from blockel import BlockelWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")


def held_out_by_hand(formula, data, loss, **settings):
    subjects = np.sort(data.id.unique())
    fold = data.id.map(pd.Series(np.random.default_rng(5).permutation(len(subjects)) % 3, subjects))
    means = [
        blockel.fit(formula, data[fold != k], "id", "t", **settings).predict(data[fold == k])
        for k in range(3)
    ]
    return loss(pd.concat(means).reindex(data.index)).groupby(data.id).sum()


def test_each_fit_is_refitted_with_its_own_options(simulate):
    data = simulate(1, "poisson").eval("w = 1 + id % 2\nweeks = 1 + id % 3")
    shared = {"weights": "w", "corr": "exchangeable"}
    models = {
        "y ~ x + arm + si(z1, z2, z3)": {"family": "poisson", "basis_size": 5},
        "y ~ offset(log(weeks)) + si(z1, by=arm) + si(z3)": {
            "family": "negative-binomial",
            "method": "gee-wald",
            "basis_size": [3, 5],
            "criterion": "aic",
        },
    }
    fits = {f: blockel.fit(f, data, "id", "t", **shared, **own) for f, own in models.items()}
    for name, fit in fits.items():
        fit.save("fit.blockel")
        fits[name] = pickle.loads(pickle.dumps(blockel.load("fit.blockel")))

    def loss(mean):
        return 2 * special.kl_div(data.y, mean) * data.w / data.w.mean()

    best, other = (held_out_by_hand(f, data, loss, **shared, **own) for f, own in models.items())
    table = blockel.compare(fits, folds=3, seed=5)
    assert_allclose(table.held_out, [best.sum(), other.sum()], rtol=1e-5)
    assert_allclose(table.deviance, [loss(fit.fittedvalues).sum() for fit in fits.values()])
    assert_allclose(table.difference, [0, (other - best).sum()], rtol=1e-5)
    assert_allclose(table.std_error, [0, (other - best).sem() * len(best)], rtol=1e-5)


def test_the_dropout_model_is_estimated_again():
    data = blockel.load_example("blues").rename(columns={"month": "t"}).dropna()
    data["low"] = (data.bdi < 14).astype(int)
    settings = {"family": "binomial", "dropout": "t + low"}
    formulas = ["low ~ treatment + si(t)", "low ~ si(t)"]
    fits = [blockel.fit(formula, data, "id", "t", **settings) for formula in formulas]
    weights = fits[0].dropout_weights / fits[0].dropout_weights.mean()

    def loss(mean):
        return -2 * weights * np.log(mean.where(data.low == 1, 1 - mean))

    expected = [held_out_by_hand(formula, data, loss, **settings).sum() for formula in formulas]
    assert_allclose(blockel.compare(fits, 3, 5).held_out, expected, rtol=1e-6)


def test_the_folds_follow_the_seed_and_not_the_order_of_rows(simulate):
    data = simulate(2)
    shuffled = data.sample(frac=1, random_state=0).reset_index(drop=True)
    fits = [blockel.fit("y ~ x + si(z1, z3)", rows, "id", "t") for rows in (data, shuffled)]
    first, second = blockel.compare(fits, 3).held_out
    assert first == pytest.approx(second, rel=1e-8)
    assert blockel.compare(fits, 3, seed=1).held_out.iloc[0] != pytest.approx(first)


def test_a_failed_refit_is_reported(epil, fit_epil):
    data = epil.assign(rare=epil.subject == 1)
    fits = {"rare": fit_epil(data, "y ~ rare + si(lbase)"), "plain": fit_epil(data)}
    with pytest.warns(BlockelWarning, match="'rare' has no .* 1 of its 3 refits .* is constant"):
        table = blockel.compare(fits, 3)
    assert table.failed_folds.tolist() == [1, 0]
    assert table.loc["rare", ["held_out", "difference", "std_error"]].isna().all()
    assert table.loc["plain", "difference"] == 0


def test_a_fit_without_its_options_says_so(epil, fit_epil):
    fit = fit_epil(epil, "y ~ si(lbase)", basis_size=5)
    design = fit._model.design
    old = blockel.FitResult(
        replace(design, spec=replace(design.spec, criterion=None)), fit.panel_fit
    )
    with pytest.warns(BlockelWarning, match="'model 2' comes from a version"):
        assert blockel.compare([fit, old], 3).difference.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda d: d.iloc[2:], {}, "235 and 234 rows"),
        (lambda d: d.iloc[1:].eval("subject = subject + 1"), {}, "subjects differ"),
        (lambda d: d.drop(index=1), {}, "different rows"),
        (lambda d: d.drop(index=1), {"time": None}, "different rows"),
        (lambda d: d.iloc[1:].eval("y = y + 1"), {}, "responses differ"),
        (lambda d: d.iloc[1:], {"weights": "age"}, "weight the rows differently"),
        (lambda d: d.iloc[1:], {"family": "gaussian"}, "poisson and a gaussian deviance"),
    ],
)
def test_fits_that_differ_are_refused(epil, fit_epil, change, settings, message):
    with pytest.raises(InputError, match=message):
        blockel.compare([fit_epil(epil.iloc[1:]), fit_epil(change(epil), **settings)])


def test_bad_arguments(epil, fit_epil):
    fit = fit_epil(epil)
    for arguments, message in (
        ([[fit]], "at least two"),
        ([fit, fit], "at least two"),
        ([[fit, "y ~ x"]], "'model 2' is a str"),
        ([[fit, fit], 60], "from 2 to 59"),
    ):
        with pytest.raises(InputError, match=message):
            blockel.compare(*arguments)
