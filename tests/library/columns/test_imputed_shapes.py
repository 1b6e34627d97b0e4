"""Imputation for data that a plain fit handles, but that are neither normal nor linear."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import blockel
from blockel.features.imputation.series import Visits
from blockel.features.imputation.shape import Shape, Spread, is_worth_shaping

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
SIZE = 5000
RESPONSES = {
    "skewed": ("gaussian", lambda rng, eta, x: eta + rng.gamma(2, 0.7, SIZE)),
    "unequal spread": ("gaussian", lambda rng, eta, x: rng.normal(eta, np.exp(0.3 * x))),
    "many zeros": (
        "poisson",
        lambda rng, eta, x: rng.poisson(np.exp(2 + eta / 2)) * (rng.random(SIZE) < 0.5),
    ),
    "underdispersed": (
        "poisson",
        lambda rng, eta, x: np.floor(np.exp(1 + eta / 2) + rng.random((3, SIZE)).sum(0) - 1).clip(
            0
        ),
    ),
    "floor": ("gaussian", lambda rng, eta, x: np.maximum(rng.normal(0.6 * eta - 0.4), 0)),
    "outliers": ("gaussian", lambda rng, eta, x: rng.normal(eta) + 30 * (rng.random(SIZE) < 0.004)),
    "normal": ("gaussian", lambda rng, eta, x: rng.normal(eta)),
}


@pytest.mark.parametrize(
    ("response", "bend", "column"),
    [
        ("skewed", 0, "x"),
        ("unequal spread", 0, "x"),
        ("many zeros", 0, "x"),
        ("underdispersed", 0, "x"),
        ("floor", 0, "x"),
        ("outliers", 0, "x"),
        ("normal", 0.4, "x"),
        ("normal", 0.25, "a"),
    ],
)
def test_the_pooled_fit_is_near_that_of_the_sound_data(response, bend, column):
    rng, (family, draw) = np.random.default_rng(6), RESPONSES[response]
    a, b, noise = rng.normal(size=(3, SIZE))
    index = 0.8 * a + 0.6 * b
    x = 0.4 * a + 0.9 * noise + bend * (index**2 - 1)
    y = draw(rng, 0.5 * x + 0.5 * index + 0.3 * index**2, x)
    whole = pd.DataFrame({"y": y, "x": x, "a": a, "b": b})
    is_lost = rng.random(SIZE) < 0.7 * stats.rankdata(y) / SIZE
    settings = {"formula": "y ~ x + si(a, b)", "groups": None, "family": family}
    best = blockel.fit(data=whole, **settings)
    found = blockel.fit(
        data=whole.assign(**{column: whole[column].mask(is_lost)}), **settings, impute=5
    )
    assert ((found.params - best.params).abs() < 2 * found.bse).all()


def test_a_shape_makes_skewed_values_normal_and_knows_its_slope():
    chances = (np.arange(2000) + 0.5) / 2000
    values = np.append(stats.gamma.ppf(chances[:-1], 3), 90.0)
    shape = Shape.of(values, np.ones(2000))
    normal, log_slope = shape.to(values)
    assert np.abs(stats.norm.cdf(normal) - chances).max() < 0.02
    np.testing.assert_allclose(shape.back(normal), values)
    slope = (shape.to(values + 1e-6)[0] - shape.to(values - 1e-6)[0]) / 2e-6
    np.testing.assert_allclose(
        np.log(slope), log_slope + np.log(shape.tail / shape.width), atol=1e-6
    )


def test_a_spread_follows_its_column_and_hardly_any_noise():
    rng = np.random.default_rng(7)
    columns, noise, mass = rng.normal(size=(SIZE, 30)), rng.normal(size=SIZE), np.ones(SIZE)
    found = Spread(noise * np.exp(0.4 * columns[:, 0]), columns, mass)(columns)
    assert np.std(found - 0.4 * columns[:, 0]) < 0.08
    # Without shrinkage, thirty columns would give 0.06.
    assert Spread(noise, columns, mass)(columns).std() < 0.03


def test_a_shape_is_fitted_only_where_the_gaps_follow_a_response_without_a_heap():
    rng, visits = np.random.default_rng(8), Visits(np.arange(0, 1001, 4), True)
    y, luck = rng.gamma(2, size=1000), rng.random((1000, 1))
    high, outer = (stats.rankdata(v)[:, None] / 1500 for v in (y, np.abs(stats.rankdata(y) - 500)))
    assert is_worth_shaping(y, luck < high, visits)
    assert is_worth_shaping(y, luck < outer, visits)
    assert not is_worth_shaping(y, luck < 0.35, visits)
    assert not is_worth_shaping(np.maximum(y, 1), luck < high, visits)
