"""Models with several curves, or a curve for each group."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import interpolate, linalg, optimize

from blockel import InputError
from blockel.arrays import CurveTerm, Panel, fit_panel, restore_fit
from blockel.estimation import passes

METHODS = ["stable-bel", "profile-bel", "naive-el", "gee-wald", "gee-poly"]
TRUTH = [0.5, 0.8, 0.6, 0.6, -0.8, 1.0]


def draw(seed, n=150, family="gaussian", order=(0, 1, 2)):
    """x + si(a, b) + si(c, d, by=arm) + si(t), where the arms' curves slope in opposite ways."""
    rng = np.random.default_rng(seed)
    subject, size = np.repeat(np.arange(n), 5), 5 * n
    x, z, arm = rng.normal(size=size), rng.normal(size=(size, 5)), subject % 2
    z[:, 2] += 0.3 * z[:, 0]
    first, second = z[:, :2] @ TRUTH[1:3], z[:, 2:4] @ TRUTH[3:5]
    xi = 0.5 * x + np.sin(1.3 * first) + np.where(arm, 0.5 + np.tanh(second), -0.7 * second)
    xi += 0.2 * z[:, 4] ** 2 + rng.normal(scale=0.3, size=n)[subject]
    y = rng.poisson(np.exp(xi)) if family == "poisson" else xi + rng.normal(0, 0.5, size)
    columns, terms = (
        [z[:, :2], z[:, 2:4], z[:, 4:]],
        [CurveTerm(2), CurveTerm(2, arm), CurveTerm(1)],
    )
    index = np.hstack([columns[k] for k in order])
    return Panel.from_arrays(y, x, index, subject, curves=[terms[k] for k in order])


def indices(fit):
    p = fit.panel.linear.shape[1]
    places = [list(curve.positions) for curve in fit.curves]
    return [fit.panel.index[:, np.subtract(own, p)] @ fit.coefficients[own] for own in places]


def curve_values(fit):
    values = []
    for number, (index, term) in enumerate(zip(indices(fit), fit.panel.curves, strict=True)):
        each = [fit.eta(index, number, group) for group in range(term.levels)]
        values.append(np.choose(term.groups(len(index)), each))
    return values


def spline(values, size):
    knots = np.arange(-3, size + 1) / (size - 3)
    return interpolate.BSpline(knots, np.eye(size), 3)((values - values.min()) / np.ptp(values))


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("method", METHODS)
def test_the_curves_add_up_to_the_fit_and_find_the_truth(method, family):
    fit = fit_panel(draw(0, family=family), family, method=method)
    values = curve_values(fit)
    assert fit.converged
    total = fit.panel.linear @ fit.coefficients[:1] + sum(values)
    np.testing.assert_allclose(total, fit.estimate.predictor, atol=1e-4)
    np.testing.assert_allclose([values[0].mean(), values[2].mean()], 0, atol=1e-9)
    np.testing.assert_allclose(fit.coefficients, TRUTH, atol=0.12)
    assert sum(sum(curve.edf) for curve in fit.curves) == pytest.approx(fit.edf)
    for position in range(5):
        interval = fit.interval(position, 0.9)
        assert interval.lower < fit.coefficients[position] < interval.upper
        p_values = [fit.test({position: end}).p_value for end in interval[:2]]
        assert p_values == pytest.approx([0.1, 0.1], abs=2e-3)
    whole = fit.test(dict(enumerate(fit.coefficients[:5])))
    assert (whole.df, whole.statistic) == (3, pytest.approx(0, abs=1e-5))


def test_least_squares_by_a_general_minimiser_gives_the_same_directions():
    panel = draw(1)
    fit = fit_panel(panel, corr="independence", method="gee-wald", basis_size=5)
    arm, z = panel.curves[1].by[:, None], panel.index

    def residuals(angles):
        first, second = (
            z[:, k : k + 2] @ [np.cos(a), np.sin(a)] for k, a in zip((0, 2), angles, strict=True)
        )
        by = spline(second, 5)
        design = np.c_[panel.linear, spline(first, 5), by * arm, by * (1 - arm), spline(z[:, 4], 5)]
        return panel.response - design @ linalg.lstsq(design, panel.response, 1e-10)[0]

    angles = optimize.least_squares(residuals, [0.6, -0.9]).x
    # The estimating equation holds each index's range fixed, which the minimiser does not.
    distance = np.abs(fit.coefficients[[2, 4]] - np.sin(angles)) / fit.std_errors[[2, 4]]
    assert (distance < 0.5).all()
    found = np.arcsin(fit.coefficients[[2, 4]])
    np.testing.assert_allclose(residuals(found), panel.response - fit.fitted, atol=1e-3)


def test_crossed_groups_equal_statsmodels_on_the_same_basis():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(120), 4)
    x, z, arm, site = rng.normal(size=480), rng.random((480, 2)), subject % 2, subject % 3
    y = rng.poisson(np.exp(0.3 * x + arm * z[:, 0] + np.sin(site + 3 * z[:, 1])))
    panel = Panel.from_arrays(y, x, z, subject, curves=[CurveTerm(1, arm), CurveTerm(1, site)])
    fit = fit_panel(panel, "poisson", corr="independence", method="gee-wald", basis_size=5)
    blocks = [
        spline(z[:, k], 5) * (by == level)[:, None]
        for k, by in enumerate((arm, site))
        for level in set(by)
    ]
    peer = sm.GEE(
        y, np.column_stack([x, *blocks])[:, :-1], subject, family=sm.families.Poisson()
    ).fit()
    np.testing.assert_allclose(fit.fitted, peer.fittedvalues, rtol=1e-3)
    assert (fit.coefficients[0], fit.std_errors[0]) == pytest.approx(
        (peer.params[0], peer.bse[0]), 1e-4
    )
    assert curve_values(fit)[1].mean() == pytest.approx(0, abs=1e-9)


def test_the_order_of_the_curves_changes_nothing():
    one, other = fit_panel(draw(2)), fit_panel(draw(2, order=(2, 1, 0)))
    np.testing.assert_allclose(one.fitted, other.fitted, atol=1e-4)
    np.testing.assert_allclose(curve_values(one), curve_values(other)[::-1], atol=1e-4)
    np.testing.assert_allclose(one.interval(2)[:2], other.interval(5)[:2], atol=1e-4)


def test_each_curve_has_its_own_smoothness():
    fit = fit_panel(draw(3, n=400))
    (wavy,), (straight, bent), _ = (curve.edf for curve in fit.curves)
    assert straight < 3.5 < min(wavy, bent)
    assert not fit.notes


@pytest.mark.parametrize("method", ["stable-bel", "gee-wald"])
def test_the_band_of_a_difference_holds_the_true_one(method):
    fit = fit_panel(draw(4), method=method, basis_size=6)
    band = fit.band(0.99, seed=0, curve=1, group=1, minus=0)
    own = [indices(fit)[1][fit.panel.curves[1].by == group] for group in (0, 1)]
    assert band.index[[0, -1]] == pytest.approx([max(map(min, own)), min(map(max, own))])
    np.testing.assert_allclose(band.estimate, fit.eta(band.index, 1, 1) - fit.eta(band.index, 1, 0))
    truth = 0.5 + np.tanh(band.index) + 0.7 * band.index
    assert ((band.simultaneous_lower < truth) & (truth < band.simultaneous_upper)).all()
    assert np.median(band.upper - band.lower) < 0.7


def test_a_flat_curve_among_others_is_named():
    panel = draw(5)
    noise = np.random.default_rng(0).normal(size=(panel.n_rows, 2))
    subject = np.repeat(panel.subjects, 5)
    terms = [*panel.curves, CurveTerm(2)]
    panel = Panel.from_arrays(
        panel.response, panel.linear, np.c_[panel.index, noise], subject, curves=terms
    )
    assert fit_panel(panel).concerns["flat"].startswith("The curve of 'z6', 'z7' may be flat")


@pytest.mark.parametrize("method", ["stable-bel", "profile-bel"])
def test_a_fit_comes_back_from_a_pickle_and_from_plain_data(method):
    fit = fit_panel(draw(6), corr="mixed", method=method)
    state = fit.solver_state()
    for again in (
        pickle.loads(pickle.dumps(fit)),
        restore_fit(fit.panel, "gaussian", None, method, state),
    ):
        assert again.interval(3) == fit.interval(3)
        np.testing.assert_array_equal(curve_values(again), curve_values(fit))
    for name, value in state.items():
        if isinstance(value, np.ndarray) and value.size and not name.endswith("rivals"):
            with pytest.raises(InputError, match="impossible"):
                restore_fit(fit.panel, "gaussian", None, method, state | {name: value[1:]})


@pytest.mark.parametrize(
    ("curves", "message"),
    [([CurveTerm(1)], "the index has 2"), ([CurveTerm(2, [0, 2, 2, 0])], "with none empty")],
)
def test_curves_that_do_not_match_the_arrays_are_refused(curves, message):
    with pytest.raises(InputError, match=message):
        Panel.from_arrays([1, 2, 3, 4], [0, 1, 1, 0], np.eye(4, 2), [0, 0, 1, 1], curves=curves)


@pytest.mark.parametrize("corr", ["independence", "ar1", "exchangeable", "unstructured", "mixed"])
@pytest.mark.parametrize(
    ("method", "rows"), [("stable-bel", 64), ("stable-bel", 300), ("profile-bel", 64)]
)
def test_data_taken_in_portions_give_what_the_whole_gives(monkeypatch, corr, method, rows):
    """With 300, the data do not count as large, but their scores still come in portions."""
    panel = draw(3, n=60, family="poisson")

    def answers():
        fit = fit_panel(panel, "poisson", corr=corr, method=method)
        band = fit.band(resamples=20, seed=1, grid_size=5)
        tests = [fit.test_zero(1).statistic, fit.test_curve("linear").statistic, fit.qic]
        ends = [*fit.interval(0)[:2], *fit.interval(3)[:2], *band.upper]
        errors = np.diag(fit.uncertainty.covariance)
        return np.r_[fit.coefficients, fit.std_errors, tests, ends, errors], fit.concerns

    whole, concerns = answers()
    monkeypatch.setattr(passes, "PORTION_ROWS", rows)
    monkeypatch.setattr(passes, "LIGHT_CELLS", 4)
    found, found_concerns = answers()
    np.testing.assert_allclose(found, whole, rtol=1e-5)
    assert found_concerns == concerns
