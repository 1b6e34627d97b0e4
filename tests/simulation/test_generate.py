"""The generator against its description."""

from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
import yaml
from scipy import linalg, stats

from study.simulation.generate import CURVES, generate, truth

CONFIG = yaml.safe_load((Path(__file__).parents[2] / "config/config.yaml").read_text())
DATA = {
    "seed": 1,
    "family": "gaussian",
    "n": 20000,
    "rho": 0.6,
    "kappa": 0.3,
    **CONFIG["generator"],
}


def curve_at_rows(panel, data):
    index = panel.index @ data["alpha"]
    return CURVES[data["curve"]]((index - index.min()) / np.ptp(index))


def test_covariates_and_errors_have_the_stated_covariance():
    panel = generate(DATA, 0)
    covariates = np.column_stack((panel.linear, panel.index))
    np.testing.assert_allclose(
        np.cov(covariates.T), linalg.toeplitz(0.3 ** np.arange(6)), atol=0.015
    )
    errors = panel.response - panel.linear @ DATA["beta"] - curve_at_rows(panel, DATA)
    expected = 0.36 * linalg.toeplitz(0.6 ** np.arange(5)) + np.eye(5)
    np.testing.assert_allclose(np.cov(errors.reshape(-1, 5).T), expected, atol=0.04)


def test_heavy_tails_are_t_with_unit_variance():
    column = generate(DATA | {"tail_df": 5}, 0).linear[:, 0]
    assert stats.kstest(column, stats.t(5, scale=0.6**0.5).cdf).pvalue > 0.001


@pytest.mark.parametrize("family", ["bernoulli", "poisson"])
def test_an_oracle_glm_recovers_the_marginal_target(family):
    data = DATA | {"family": family, "rho": 0.0}
    panel, target = generate(data, 0), truth(data)
    columns = np.column_stack((panel.linear, curve_at_rows(panel, data), np.ones(panel.n_rows)))
    peer = sm.families.Binomial() if family == "bernoulli" else sm.families.Poisson()
    fit = sm.GLM(panel.response, columns, peer).fit(cov_type="HC0")
    assert (
        np.abs(fit.params - [*target.beta, target.attenuation, target.shift]) < 3.5 * fit.bse
    ).all()
    assert (np.abs(fit.params - [*target.conditional_beta, 1, 0]) > 5 * fit.bse).any()


def test_streams_depend_on_the_cell_and_the_replication_alone():
    small = DATA | {"n": 10}
    first = generate(small, 3).linear
    respelt = dict(reversed(small.items())) | {"error_sd": 1}
    np.testing.assert_array_equal(first, generate(respelt, 3).linear)
    for other in (generate(small, 4), generate(small | {"rho": 0.3}, 3)):
        assert not np.isin(first, other.linear).any()


def test_the_cells_keep_the_data_of_the_releases():
    # The first values of this cell at commit caa430f.
    panel = generate(DATA | {"seed": 20261221, "n": 100, "rho": 0.3}, 0)
    assert panel.response[:2] == pytest.approx([0.00852059, 1.04479186])


@pytest.mark.parametrize("option", [None, 0.0, "off"])
def test_a_new_option_changes_no_random_number(option):
    small = DATA | {"n": 10}
    np.testing.assert_array_equal(
        generate(small, 3).response, generate(small | {"new": option}, 3).response
    )


@pytest.mark.parametrize("heavy", ["covariate", "error"])
def test_covariates_and_errors_can_have_different_tails(heavy):
    data = DATA | {f"{heavy}_tail_df": 5, "latent_sd": 0.0}
    panel = generate(data, 0)
    errors = panel.response - panel.linear @ data["beta"] - curve_at_rows(panel, data)
    for name, values in {"covariate": panel.linear[:, 0], "error": errors}.items():
        law = stats.t(5, scale=0.6**0.5) if name == heavy else stats.norm()
        assert stats.kstest(values, law.cdf).pvalue > 0.001
