"""The default bends a curve only where the data show a bend, and allows for one that it missed."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import interpolate, special

import blockel
from blockel.stable.fixed_bends import KNOTS, FixedBends
from blockel.stable.slope_weights import SlopeWeight

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
OUTCOMES = {
    "gaussian": (sm.families.Gaussian, lambda rng, eta: eta + rng.normal(size=len(eta))),
    "binomial": (sm.families.Binomial, lambda rng, eta: rng.random(len(eta)) < special.expit(eta)),
}


def draw(seed, curve, q=12, family="gaussian", rows=600):
    """Correlated columns of which z0 and z1 act, with the true mean on the link scale."""
    rng = np.random.default_rng(seed)
    z = (rng.normal(size=(rows, q)) + 0.7 * rng.normal(size=(rows, 1))) / np.hypot(1, 0.7)
    data = pd.DataFrame(z).add_prefix("z").assign(id=np.arange(rows) // 4, x=rng.normal(size=rows))
    data["true"] = 0.4 * data.x + curve(0.8 * data.z0 + 0.6 * data.z1)
    return data.assign(y=1.0 * OUTCOMES[family][1](rng, data["true"]))


def fitted(data, shape="", **options):
    columns = ", ".join([*data.filter(like="z"), *filter(None, [shape])])
    return blockel.fit(f"y ~ x + si({columns})", data, "id", corr="independence", **options)


def glm(data, family="gaussian"):
    formula = f"y ~ x + {' + '.join(data.filter(like='z'))}"
    return sm.GLM.from_formula(formula, data, family=OUTCOMES[family][0]()).fit()


def bend(fit, curve=0):
    return fit.panel_fit.curves[curve].verdict


@pytest.mark.parametrize("family", OUTCOMES)
@pytest.mark.parametrize("slope", [0.0, 0.15, 1.0])
def test_a_straight_truth_gives_the_glm(family, slope):
    lines = 0
    for seed in range(10):
        data = draw(seed, lambda u: slope * u, family=family)
        if bend(fit := fitted(data, family=family)) == "straight":
            lines += 1
            assert_allclose(fit.fittedvalues, glm(data, family).fittedvalues, atol=1e-3)
    assert lines >= 8


@pytest.mark.parametrize("curve", [np.square, lambda u: 2 * np.tanh(3 * u)])
def test_a_clear_bend_is_kept_among_many_columns(curve):
    data = draw(0, curve)
    fit = fitted(data)
    ours, line = (np.mean((f.fittedvalues - data["true"]) ** 2) for f in (fit, glm(data)))
    assert bend(fit) == "clear" and ours < 0.2 * line


def test_each_of_two_curves_is_judged_by_itself():
    data = draw(0, np.square, q=5)
    data["y"] += 0.3 * (data.z2 - data.z3)
    fit = blockel.fit("y ~ x + si(z0, z1) + si(z2, z3, z4)", data, "id")
    assert fit.converged and (bend(fit, 0), bend(fit, 1)) == ("clear", "straight")
    assert_allclose(fit.effects().estimate[["z2", "z3", "z4"]], [0.3, -0.3, 0], atol=0.12)


def test_effects_of_a_weak_signal_cover_and_are_little_longer_than_a_glms():
    covered, ratios, true = [], [], pd.Series({"z0": 0.12, "z1": 0.09, "z11": 0.0})
    for seed in range(60):
        data = draw(seed, lambda u: 0.15 * u)
        table, peer = fitted(data).effects(columns=list(true.index)), glm(data).conf_int()
        covered.append(true.between(table.lower, table.upper))
        ratios.append(((table.upper - table.lower) / (peer[1] - peer[0])).mean())
    assert np.mean(covered) >= 0.92 and 1 < np.median(ratios) < 1.2


def test_a_bend_that_was_missed_does_not_bias_a_column_that_follows_it():
    """The line leaves 0.06 u^2 to x, which is then wrong by about two standard errors."""
    ours, line = [], []
    for seed in range(60):
        data = draw(seed, lambda u: 0.3 * u + 0.06 * u**2, q=3)
        added = 0.8 * (0.8 * data.z0 + 0.6 * data.z1) ** 2
        data = data.assign(x=data.x + added, y=data.y + 0.4 * added)
        for held, shape in ((ours, ""), (line, "shape='straight'")):
            lower, upper = fitted(data, shape).conf_int(terms=["x"]).loc["x"]
            held.append(lower < 0.4 < upper)
    assert np.mean(ours) >= 0.9 and np.mean(line) < 0.8


def test_a_flat_curve_leaves_the_weights_open():
    fits = [fitted(draw(seed, np.zeros_like, q=6)) for seed in range(50)]
    assert sum(fit.panel_fit.interval(1)[:2] == (-1, 1) for fit in fits) >= 40


@pytest.mark.parametrize("seed", range(6))
def test_a_weight_its_error_and_its_effect_tell_one_story(seed):
    fit = fitted(draw(seed, lambda u: 0.2 * u + 0.05 * seed * u**2, q=5))
    weights, effects = (table.filter(like="z", axis=0) for table in (fit.table(), fit.effects()))
    accepted = (weights.p_value >= 0.05).to_numpy()
    assert accepted.any() and not accepted.all()
    assert ((weights.lower <= 0) & (weights.upper >= 0) == accepted).all()
    assert (weights.estimate.abs() <= 1.961 * weights.std_error)[accepted].all()
    assert ((effects.lower <= 0) & (effects.upper >= 0))[accepted].all()


@pytest.mark.parametrize("count", KNOTS)
def test_the_fixed_bends_span_the_natural_splines_and_have_no_mean_slope(count):
    fit = fitted(draw(0, np.sin, q=2)).panel_fit
    sample = fit._sample
    columns, direction = sample.rows.index, np.array([[0.6, 0.8]])
    bends = FixedBends.along(sample, fit.estimate, 0, direction, count)
    (index,), (knots,) = direction @ columns, bends.knots
    assert_allclose(knots, np.quantile(index, KNOTS[count], method="midpoint"))
    inside = (knots[0] < index) & (index < knots[-1])
    for values, at_knots in zip(bends.at(columns), bends.at(direction.T * knots), strict=True):
        peer = interpolate.CubicSpline(knots, at_knots, bc_type="natural")
        assert_allclose(values[inside], peer(index[inside]), atol=1e-10)
        assert peer(np.clip(index, knots[0], knots[-1]), 1).mean() == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("curve", [lambda u: 1.3 * u - 3.5, lambda u: 1.3 * np.maximum(u, 0) - 3])
def test_rare_events_leave_a_weight_nearly_the_precision_that_a_glm_gives_it(curve):
    ratios = []
    for seed in range(5):
        data = draw(seed, curve, q=4, family="binomial", rows=1500)
        peer, ends = glm(data, "binomial"), fitted(data, family="binomial").conf_int().loc["z3"]
        length = 3.92 * peer.bse["z3"] / np.linalg.norm(peer.params.filter(like="z"))
        ratios.append(np.ptp(ends) / length)
    # If all rows counted alike in the average slope, these would be over twice as long.
    assert 0.7 < np.median(ratios) < 1.4


@pytest.mark.parametrize("size", [0.0, 2.0, 20.0])
def test_a_weight_from_normal_slopes_covers_at_any_strength(size):
    rng, true = np.random.default_rng(0), np.r_[0.6, 0.8, np.zeros(8)]
    held = []
    for slopes in size * true + rng.normal(size=(2000, 10)):
        weight = SlopeWeight(slopes, np.eye(10), 0, 1e6)
        lower, upper = weight.interval(0.95)
        held.append(lower <= 0.6 <= upper)
        if abs((p_value := weight.p_value(0.6)) - 0.05) > 0.005:
            assert held[-1] == (p_value > 0.05)
    assert np.mean(held) >= 0.93
