"""Rounding errors, such as another processor's, do not decide a result."""

from dataclasses import replace

import numpy as np
import pytest

from blockel.arrays import Panel, fit_panel
from blockel.inference.profile import profile
from study.simulation.generate import generate

DESIGN = {
    "seed": 5, "family": "bernoulli", "n": 100, "visits": 5, "beta": [1.0, -1.0, 0.5],
    "alpha": [1.0, 1.0, 1.0], "curve": "sine", "latent_sd": 0.6, "error_sd": 1.0,
    "tail_df": None, "missed_visits": 0.0, "treatment": False,
}  # fmt: skip
# Data sets whose searches magnify an error a million times or more.
RUGGED = [
    *(("profile-bel", rep) for rep in (268, 303, 498, 579, 792)),
    *(("naive-el", rep) for rep in (303, 396, 415, 715)),
    ("stable-bel", 99),
]


def binary(rep):
    return generate(DESIGN | {"rho": [0, 0.3, 0.6][rep % 3], "kappa": [0, 0.3][rep // 3 % 2]}, rep)


def noisy(panel, seed):
    noise = np.random.default_rng(seed).normal(1.0, 1e-14, (2, *panel.linear.shape))
    return replace(panel, linear=panel.linear * noise[0], index=panel.index * noise[1])


@pytest.mark.parametrize(("method", "rep"), RUGGED)
def test_noise_in_the_last_digits_moves_no_end_and_no_test(method, rep):
    panel = binary(rep)
    fits = [
        fit_panel(each, "binomial", corr="ar1", method=method)
        for each in (panel, noisy(panel, 0), noisy(panel, 1))
    ]
    first, *others = ([*fit.interval(4), fit.test({4: -0.7}).statistic] for fit in fits)
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-7)


@pytest.mark.parametrize("error", [1.0, 1e-3, 1e-6])
def test_rounding_stays_far_below_the_residuals_however_small_they_are(error):
    """With a straight curve, scaling the errors scales the interval about the truth."""
    rng = np.random.default_rng(2)
    x, z, errors = rng.normal(size=(3, 400))

    def scaled_ends(size):
        panel = Panel.from_arrays(50 + 2 * x + z + size * errors, x, z, np.arange(400) // 4)
        interval = fit_panel(
            panel, corr="exchangeable", method="profile-bel", basis_size=2
        ).interval(0)
        return (np.array(interval[:2]) - 2) / size

    np.testing.assert_allclose(scaled_ends(error), scaled_ends(10.0), atol=1e-5)


@pytest.mark.parametrize("rep", range(6))
def test_a_weight_of_one_is_tested_on_the_estimates_side_of_the_pole(rep):
    fit = fit_panel(binary(rep), "binomial", corr="ar1", method="profile-bel")
    surface = fit._tester._surface_for([3])
    point, _ = profile(surface, surface.chart.coordinates(np.ones(1)))
    assert surface.chart.theta(point.at[None])[0, 3] == pytest.approx(1)
