"""Estimates against peers, definitions and known answers."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize

from blockel.arrays import Panel, fit_correlations, fit_panel, shared_estimates
from blockel.errors import FitError, InputError
from blockel.estimation.families import get_family
from blockel.methods import _loaded, get_method
from blockel.stable.smoothing import WorkingModel

PEERS = {
    ("gaussian", None): sm.families.Gaussian(),
    ("binomial", "probit"): sm.families.Binomial(sm.families.links.Probit()),
    ("binomial", "cloglog"): sm.families.Binomial(sm.families.links.CLogLog()),
    ("poisson", None): sm.families.Poisson(),
    ("gamma", None): sm.families.Gamma(sm.families.links.Log()),
}


@pytest.mark.parametrize(("family", "link"), PEERS)
def test_gee_poly_on_one_column_is_statsmodels_gee(simulate, family, link):
    panel = simulate(family, q=1)
    fit = fit_panel(panel, family, link, "independence", "gee-poly")
    columns = np.column_stack((panel.linear, np.vander(panel.index[:, 0], 3)))
    groups = np.repeat(panel.subjects, np.diff(panel.starts))
    peer = sm.GEE(panel.response, columns, groups, family=PEERS[family, link], offset=panel.offset)
    peer = peer.fit()
    np.testing.assert_allclose(fit.coefficients[:2], peer.params[:2], atol=1e-5)
    np.testing.assert_allclose(fit.std_errors[:2], peer.bse[:2], rtol=1e-4)
    np.testing.assert_allclose(fit.eta([0.0, 1.0]), np.polyval(peer.params[2:], [0, 1]), atol=1e-4)
    deviance = get_family(family, link).unit_deviance(panel.response, fit.fitted).sum()
    assert deviance == pytest.approx(
        PEERS[family, link].deviance(panel.response, peer.fittedvalues)
    )


def test_leverage_corrected_errors_are_statsmodels_bias_reduced(simulate):
    panel = simulate("gaussian", q=1, n=30)
    fit = fit_panel(panel, corr="independence", basis_size=2)
    columns = np.column_stack((panel.linear, np.vander(panel.index[:, 0], 2)))
    groups = np.repeat(panel.subjects, np.diff(panel.starts))
    peer = sm.GEE(panel.response - panel.offset, columns, groups).fit(cov_type="bias_reduced")
    np.testing.assert_allclose(fit.std_errors[:2], peer.bse[:2], rtol=1e-3)


@pytest.mark.parametrize("corr", ["ar1", "exchangeable"])
def test_the_nuisances_solve_their_moment_equations(simulate, plain, corr):
    panel = simulate("negative-binomial", irregular=True)
    fit = fit_panel(panel, "negative-binomial", corr=corr, method="profile-bel")
    model = plain(fit)
    _, residual = model.terms(fit.estimate.gamma, fit.estimate.theta)
    seen = expected = 0.0
    for rows in model.subjects:
        pairs = np.eye(len(rows), k=1) if corr == "ar1" else np.tri(len(rows), k=-1)
        seen += residual[rows] @ pairs @ residual[rows] / np.mean(residual**2)
        expected += (pairs * model.correlation(rows)).sum()
    assert seen == pytest.approx(expected, rel=1e-4)
    share = fit.fitted / (1 + fit.overdispersion * fit.fitted)
    assert fit.overdispersion > 0.3
    assert share @ (residual**2 - 1) == pytest.approx(0, abs=1e-3)


def test_the_penalty_maximises_the_mixed_model_likelihood(simulate, plain):
    fit = fit_panel(simulate("gaussian", q=1, n=40), corr="independence")
    design, _ = plain(fit).terms(fit.estimate.gamma, fit.estimate.theta)
    basis, differences = design[:, :12], fit.estimate.curves[0].differences
    (smoothing,) = WorkingModel(fit._sample, fit.estimate).smoothings(0)
    fixed = np.column_stack((basis @ linalg.null_space(differences), design[:, 12:]))
    contrasts = linalg.null_space(fixed.T).T
    y, random = contrasts @ (fit.panel.response - fit.panel.offset), contrasts @ basis
    random = random @ linalg.pinv(differences)

    def criterion(log_weight):
        covariance = np.eye(len(y)) + random @ random.T / np.exp(log_weight)
        squares = y @ linalg.solve(covariance, y)
        return squares / smoothing.dispersion + np.linalg.slogdet(covariance)[1]

    best = optimize.minimize_scalar(criterion, bounds=(-6, 8))
    assert np.log(smoothing.best_penalty()) == pytest.approx(best.x, abs=0.02)
    lighter = np.log(smoothing.lightest_penalty(1.0))
    assert lighter < best.x
    assert criterion(lighter) - best.fun == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize("seed", range(5))
def test_a_u_shape_is_found_though_the_glm_sees_no_slope(simulate, seed):
    fit = fit_panel(simulate("gaussian", seed, q=4, curve=lambda u: u**2 / 2))
    true = np.array([1, 0.5, 2, 1]) / 2.5
    assert fit.converged
    assert abs(fit.coefficients[2:] @ true) > 0.98


@pytest.mark.parametrize("criterion", ["bic", "aic", "cv"])
def test_each_criterion_follows_the_wiggliness(simulate, criterion):
    sizes = [
        fit_panel(
            simulate("gaussian", q=1, n=200, curve=curve),
            method="gee-wald",
            basis_size=[4, 14],
            criterion=criterion,
        ).basis_size
        for curve in (lambda u: u**2 / 2, lambda u: np.sin(3 * u))
    ]
    assert sizes == [4, 14]


def test_shared_estimates_are_used_only_by_their_own_estimator(simulate, monkeypatch):
    panel, arguments = simulate("poisson"), ("poisson", None, ["ar1"])
    shared = shared_estimates(panel, *arguments)
    fit = fit_correlations(panel, *arguments, "gee-wald", estimates=shared)["ar1"]
    assert fit.estimate is shared["ar1"]
    edited = replace(get_method("gee-wald"), estimator=get_method("gee-poly").estimator)
    monkeypatch.setitem(_loaded, "gee-wald", edited)
    assert fit_correlations(panel, *arguments, "gee-wald", estimates=shared)["ar1"].basis_size == 3


def test_the_tiny_penalty_keeps_an_empty_span_defined(simulate):
    panel = simulate("gaussian", q=1)
    index = panel.index.copy()
    index[0] = 40.0
    fit = fit_panel(replace(panel, index=index), "gaussian", None, "independence", "gee-wald", 12)
    assert fit.converged
    assert fit.fitted[0] == pytest.approx(panel.response[0], abs=1e-3)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"linear": lambda p: p.linear[:, [0, 0]]}, FitError, "collinear"),
        ({"index": lambda p: p.index[:, [0, 0]]}, FitError, "collinear"),
        ({"linear": lambda p: np.ones((p.n_rows, 1))}, InputError, "constant"),
        ({"response": lambda p: 0 * p.response}, InputError, "every row"),
    ],
)
def test_degenerate_columns_are_named(simulate, change, error, words):
    panel = simulate("gaussian")
    with pytest.raises(error, match=words):
        fit_panel(replace(panel, **{name: make(panel) for name, make in change.items()}))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"response": [1, np.nan, 2]}, "row 1"),
        ({"linear": [1, 2]}, "shape"),
        ({"index": ["a", "b", "c"]}, "numeric"),
        ({"time": [1, 1, 1]}, "two rows at time 1"),
    ],
)
def test_bad_arrays_are_named(change, words):
    good = {"response": [1, 2, 3], "linear": [0, 1, 0], "index": [1, 2, 4], "groups": [1, 1, 2]}
    with pytest.raises(InputError, match=words):
        Panel.from_arrays(**good | change)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize("method", ["stable-bel", "profile-bel"])
def test_complete_separation_is_named_and_never_converges(simulate, link, method):
    for seed in range(8):
        panel = simulate("binomial", seed, q=1 + seed % 3)
        separated = replace(panel, response=1.0 * (panel.linear @ [1, 30] > 5))
        try:
            fit = fit_panel(separated, "binomial", link, method=method)
        except FitError as error:  # Too few rows keep any weight.
            assert "separated" in str(error)
        else:
            assert not fit.converged
            assert any("separation" in note for note in fit.notes)
