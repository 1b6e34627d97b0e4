"""The default method's index: one answer however it is written, and no silent failure."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import interpolate, linalg, optimize

import blockel
from blockel.arrays import Panel, fit_panel
from blockel.stable.knots import KnottedBasis
from blockel.stable.planes import Cones

FAMILIES = ["gaussian", "binomial", "poisson", "negative-binomial", "gamma"]
CORRELATIONS = ["independence", "exchangeable", "ar1"]


def draw(seed, curve, n=100, visits=5, q=3, correlation=0.0, columns=None, follows=0.0):
    """Gaussian data with beta = 1 and weights that fall to zero, and the true weights."""
    rng = np.random.default_rng(seed)
    subject, size = np.repeat(np.arange(n), visits), n * visits
    z = rng.normal(size=(size, q)) @ linalg.cholesky(correlation + (1 - correlation) * np.eye(q))
    z = columns(z) if columns else z
    alpha = np.arange(q - 1.0, -1, -1) / linalg.norm(np.arange(q))
    eta = curve(z @ alpha)
    x = follows * eta + rng.normal(scale=0.5, size=size)
    y = x + eta + rng.normal(scale=0.5, size=n)[subject] + rng.normal(scale=0.8, size=size)
    return Panel.from_arrays(y, x, z, subject), alpha


def rebuilt(panel, **changes):
    parts = {
        name: getattr(panel, name) for name in ("response", "linear", "index", "time", "offset")
    }
    groups = np.repeat(panel.subjects, np.diff(panel.starts))
    return Panel.from_arrays(groups=groups, **parts | changes)


def assert_one_answer(panel, family, corr, seed):
    rng, (p, q) = np.random.default_rng(seed), (panel.linear.shape[1], panel.index.shape[1])
    order, scales = rng.permutation(q), rng.choice([-1, 1], q) * 10 ** rng.uniform(-3, 3, q)
    index = ((panel.index + rng.normal(scale=50, size=q)) * scales)[:, order]
    one, other = (
        fit_panel(each, family, corr=corr) for each in (panel, rebuilt(panel, index=index))
    )
    assert one.converged
    np.testing.assert_allclose(other.fitted, one.fitted, atol=1e-4 * one.fitted.std())
    assert (abs(other.coefficients[:p] - one.coefficients[:p]) < 1e-3 * one.std_errors[:p]).all()
    for new, old in enumerate(order):
        p_value = one.test({p + old: 0.0}).p_value
        assert other.test({p + new: 0.0}).p_value == pytest.approx(p_value, rel=0.01, abs=0)
        # Levels to each side of the p-value are the hardest case for agreement.
        for size in {0.05, *np.clip([0.9 * p_value, 1.1 * p_value], 1e-4, 0.5)}:
            for fit, position in ((one, p + old), (other, p + new)):
                lower, upper = fit.interval(position, 1 - size)[:2]
                assert (lower > 0 or upper < 0) == (p_value < size)


@pytest.mark.parametrize("corr", CORRELATIONS)
@pytest.mark.parametrize("family", FAMILIES)
def test_one_answer_however_the_index_is_written(simulate, family, corr):
    @settings(max_examples=2, deadline=None, derandomize=True, database=None)
    @given(st.integers(0, 10**6))
    def check(seed):
        assert_one_answer(simulate(family, seed, n=60), family, corr, seed)

    check()


@pytest.mark.parametrize("corr", CORRELATIONS)
@pytest.mark.parametrize("family", ["gaussian", "gamma", "binomial"])
@pytest.mark.parametrize("name", ["guns", "psid"])
def test_one_answer_on_real_data(name, family, corr):
    data = blockel.load_example(name)
    if name == "guns":
        y, x, groups = data.violent, data.law == "yes", data.state
        z = np.c_[np.log(data[["prisoners", "income", "density"]]), data[["afam", "male"]]]
    else:
        y, x, groups = data.wage, data.union == "yes", data.id
        z = data[["experience", "education", "weeks"]]
    y = {"gaussian": np.log(y), "gamma": y, "binomial": y > y.median()}[family]
    assert_one_answer(Panel.from_arrays(y, x, z, groups, data.year), family, corr, 1)


@pytest.mark.parametrize("size", [2, 3, 4, 5, 12])
def test_the_basis_is_scipys_and_continues_straight(size):
    index = np.random.default_rng(0).lognormal(size=500)
    basis, degree = KnottedBasis.place(index, size), min(3, size - 1)
    low, high = index.min(), index.max()
    spline = interpolate.BSpline(
        np.r_[[low] * degree, basis.knots, [high] * degree], np.eye(size), degree
    )
    points = np.linspace(low - 1, high + 5, 300)
    inside = points.clip(low, high)
    expected = spline(inside) + spline(inside, 1) * (points - inside)[:, None]
    np.testing.assert_allclose(basis.values(points), expected, atol=1e-9)
    np.testing.assert_allclose(basis.values(points) @ basis.centres, points, atol=1e-9)
    np.testing.assert_allclose(basis.differences @ basis.centres, 0, atol=1e-9)


def test_a_weights_plane_touches_its_cone_at_the_nearest_point():
    panel, _ = draw(3, np.sin, q=4, correlation=0.6, columns=lambda z: z * [0.3, 1, 3, 0.2])
    fit = fit_panel(panel)
    at, first = fit._blocks, fit.basis_size + 1
    moves = linalg.cholesky(at.inverse[first:, first:] * at.dispersion) @ at.tangent
    alpha = fit.estimate.theta[1:]

    def weight(steps, k):
        weights = (alpha + steps @ moves) @ at.to_weights
        return weights[k] / linalg.norm(weights)

    for k in range(4):
        for side in (-1.5, 1.5):
            value = np.sin(np.arcsin(fit.coefficients[1 + k]) + side * fit.std_errors[1 + k])
            on_cone = {"type": "eq", "fun": lambda steps, k=k, v=value: weight(steps, k) - v}
            nearest = optimize.minimize(
                lambda s: s @ s, np.zeros(3), constraints=on_cone, tol=1e-12
            )
            normal = (
                Cones(at, 0, [k]).planes(np.array([value]), np.sqrt(1 - value**2)).normals[:, 0]
            )
            distance = abs(alpha @ normal) / linalg.norm(moves @ normal)
            assert distance == pytest.approx(np.sqrt(nearest.fun), rel=5e-3)


def test_correlated_columns_do_not_draw_a_zero_weight_up():
    fits = [
        fit_panel(draw(s, lambda u: 2 * np.tanh(u / 2), q=6, correlation=0.93)[0])
        for s in range(60)
    ]
    assert abs(np.mean([fit.coefficients[-1] for fit in fits])) < 0.05


@pytest.mark.parametrize(
    "design",
    [
        {"curve": lambda u: np.sin(4 * u) + u / 2, "n": 2000},
        {"curve": lambda u: 4 * u / (0.5 + abs(u)), "n": 800, "columns": lambda z: np.exp(1.2 * z)},
    ],
)
def test_a_column_that_follows_a_hard_curve_gets_its_own_coefficient(design):
    fits = [fit_panel(draw(seed, follows=1.0, **design)[0]) for seed in range(6)]
    errors = [(fit.coefficients[0] - 1) / fit.std_errors[0] for fit in fits]
    assert abs(np.mean(errors)) < 3 / np.sqrt(6)
    assert not any("basis" in fit.concerns for fit in fits)


def test_outlying_rows_leave_the_band_alone_where_the_data_are():
    def spoil(z):
        z[:10, 0] = np.linspace(20, 60, 10)
        return z

    widths = []
    for columns in (None, spoil):
        fit = fit_panel(draw(0, np.tanh, n=4000, columns=columns)[0])
        band = fit.band(seed=0, resamples=1000)
        widths.append(np.interp(0, band.index, band.simultaneous_upper - band.simultaneous_lower))
    assert widths[1] < 1.2 * widths[0]


def test_a_column_that_acts_only_through_a_parabola_is_found():
    for seed in range(10):
        fit = fit_panel(draw(seed, lambda u: u**2 / 2, q=2)[0])
        interval = fit.interval(1)
        assert fit.test({1: 0.0}).p_value < 1e-3
        assert abs(interval.lower) > 0.9
        assert not (interval.lower_open or interval.upper_open)


def test_one_large_subject_cannot_push_the_correlation_to_its_cap():
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(60), [60] + [3] * 59)
    z, x = rng.normal(size=len(subject)), subject % 2
    y = rng.poisson(np.exp(1 + z / 3 + 1.5 * (subject == 0) + rng.normal(0, 0.3, 60)[subject]))
    panel = Panel.from_arrays(y, x, z, subject)
    fit = fit_panel(panel, "poisson", corr="exchangeable")
    assert fit_panel(panel, "poisson", corr="exchangeable", method="gee-wald").rho == 0.99
    mean = fit.fitted
    residuals = np.split(
        (y - mean) / np.sqrt(mean + fit.overdispersion * mean**2), panel.starts[1:-1]
    )
    products = sum((r.sum() ** 2 - r @ r) / (len(r) - 1) for r in residuals)
    assert fit.rho == pytest.approx(products / sum(r @ r for r in residuals), abs=1e-4)
    assert fit.rho < 0.95


def test_a_sound_fit_seldom_has_a_warning_and_a_flat_curve_has():
    assert sum(bool(fit_panel(draw(seed, np.sin)[0]).notes) for seed in range(100)) < 10
    assert sum("flat" in fit_panel(draw(s, np.zeros_like)[0]).concerns for s in range(20)) >= 17


def test_two_directions_that_fit_alike_are_reported():
    found = 0
    for seed in range(10):
        panel, _ = draw(seed, np.zeros_like, q=2)
        bowl = np.cos(1.5 * panel.index).sum(axis=1)
        found += "rival" in fit_panel(rebuilt(panel, response=panel.response + bowl)).concerns
    assert found >= 8


def test_a_basis_that_is_too_small_is_reported_and_otherwise_grows():
    panel, _ = draw(0, lambda u: np.sin(4 * u) + u, n=1000)
    assert "Raise basis_size" in fit_panel(panel, basis_size=8).concerns["basis"]
    grown = fit_panel(panel)
    assert grown.basis_size > 1.4 * grown.edf > 20
    assert not grown.concerns


def test_a_handful_of_subjects_are_reported_and_widen_the_cut_off():
    panel, _ = draw(0, np.sin, n=60)
    treated = np.repeat(np.arange(60) < 6, 5)
    fit = fit_panel(rebuilt(panel, linear=np.c_[treated, panel.linear]))
    assert "carry 'x1'." in fit.concerns["few-subjects"]
    assert fit.critical_value([0]) > 1.5 * fit.critical_value([1])
