"""Statistics, intervals and bands against reference values and brute force."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize, stats

import blockel
from blockel.arrays import Panel, fit_panel
from blockel.estimation.estimate import refine
from blockel.inference import bootstrap, endpoints

REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference/epil_el.csv")


@pytest.mark.parametrize(("method", "corr"), sorted(REFERENCE.groupby(["method", "corr"]).groups))
def test_epil_intervals_equal_the_reference(method, corr):
    epil = pd.read_csv(Path(blockel.__file__).parent / "data/epil.csv")
    x = np.column_stack((epil.trt != "placebo", stats.zscore(epil[["base", "age"]], ddof=1)))
    panel = Panel.from_arrays(epil.y, x, epil.period, epil.subject, epil.period)
    fit = fit_panel(panel, "poisson", corr=corr, method=method)
    found = [
        [fit.coefficients[k], fit.std_errors[k], *fit.interval(k)[:2], fit.rho] for k in range(3)
    ]
    rows = REFERENCE[(REFERENCE["method"] == method) & (REFERENCE["corr"] == corr)]
    np.testing.assert_allclose(found, rows.loc[:, "estimate":], atol=3e-4)


@pytest.mark.parametrize("method", ["profile-bel", "naive-el", "stable-bel"])
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_the_statistic_is_zero_at_the_estimate(simulate, method, family):
    fit = fit_panel(simulate(family), family, method=method)
    test = fit.test(dict(enumerate(fit.coefficients)))
    assert (fit.converged, test.df) == (True, 4)
    assert test.statistic < 1e-7


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_the_joint_statistic_equals_the_plain_one(simulate, plain, family):
    fit = fit_panel(simulate(family), family, method="profile-bel", basis_size=6)
    null = fit.coefficients + fit.std_errors * [1, -1, 0.5, 1, -0.5]
    null[2:] /= linalg.norm(null[2:])
    found = fit.test(dict(enumerate(null)), monotone=False).statistic
    assert found == pytest.approx(plain(fit).statistic(null), rel=1e-3)


@pytest.mark.parametrize(("family", "position"), [("poisson", 0), ("poisson", 2), ("gaussian", 3)])
def test_an_end_is_where_a_general_minimiser_finds_the_cut_off(simulate, plain, family, position):
    fit = fit_panel(simulate(family, n=50), family, method="profile-bel", basis_size=5)
    model, end = plain(fit), fit.interval(position).upper
    free = [k for k in range(4) if k != position]

    def statistic(steps):
        # The last component of alpha, the largest, follows from the unit length.
        values = fit.coefficients.copy()
        values[position] = end
        values[free] += 0.3 * steps * fit.std_errors[free]
        values[4] = np.sqrt(1 - values[2:4] @ values[2:4])
        return model.statistic(values)

    lowest = optimize.minimize(statistic, np.zeros(3), options={"eps": 1e-4, "gtol": 1e-2}).fun
    assert lowest == pytest.approx(fit.critical_value([position]), abs=0.01)


@pytest.mark.parametrize("position", range(5))
def test_a_score_interval_ends_where_its_test_rejects(simulate, position):
    fit = fit_panel(simulate("poisson"), "poisson")
    ends = fit.interval(position, 0.9)[:2]
    assert [fit.test({position: end}).p_value for end in ends] == pytest.approx([0.1] * 2, abs=1e-3)


@pytest.mark.parametrize("position", range(5))
def test_intervals_tests_and_the_fallback_search_agree(simulate, monkeypatch, position):
    fit = fit_panel(simulate("poisson"), "poisson", method="profile-bel")
    ends = fit.interval(position, 0.9)[:2]
    assert [fit.test({position: end}).p_value for end in ends] == pytest.approx([0.1] * 2, abs=1e-3)
    monkeypatch.setattr(endpoints, "_newton", lambda *_: None)
    bracketed = fit.interval(position, 0.9)[:2]
    np.testing.assert_allclose(bracketed, ends, atol=0.005 * fit.std_errors[position])


def test_a_subvector_profile_lies_between_its_parts_and_the_whole(simulate):
    fit = fit_panel(simulate("gaussian"), method="profile-bel")
    null = fit.coefficients + fit.std_errors * [1, -1, 0.5, 1, -0.5]
    null[2:] /= linalg.norm(null[2:])
    nested = [[3], [0, 3], [0, 2, 3], [0, 2, 3, 4], [0, 1, 2, 3, 4]]
    tests = [fit.test({k: null[k] for k in held}) for held in nested]
    assert [test.df for test in tests] == [1, 2, 3, 3, 4]
    assert (np.diff([test.statistic for test in tests]) > -1e-4).all()
    assert tests[2].statistic == pytest.approx(tests[3].statistic, abs=1e-3)


def test_the_worst_direction_is_rejected_though_it_is_a_root(simulate):
    fit = fit_panel(simulate("gaussian", q=2), method="profile-bel")
    angles = np.linspace(-0.99, -0.2, 30)
    assert min(fit.test({3: a}, monotone=False).statistic for a in angles) < 3.84
    for each in (fit, fit_panel(fit.panel)):
        assert max(each.test({3: a}).p_value for a in angles) < 1e-4


def test_beyond_the_hull_the_statistic_is_infinite(simulate):
    fit = fit_panel(simulate("gaussian", n=12, q=1), method="profile-bel")
    assert fit.test({0: 100.0})[:3] == (np.inf, 1, 0.0)
    assert np.isnan(fit.weights({0: 100.0})).all()


def test_an_index_without_signal_has_open_ends(simulate):
    fit = fit_panel(simulate("gaussian", q=2, curve=lambda u: 0 * u))
    assert fit.interval(3, 0.9999)[:4] == (-1.0, 1.0, True, True)
    assert "flat" in fit.concerns


def test_weights_are_probabilities_that_give_the_statistic(simulate):
    fit = fit_panel(simulate("poisson", curve=lambda u: np.sin(2 * u)), "poisson")
    assert fit.curves[0].verdict == "clear"  # Or the test would be the wider model's too.
    null = {0: fit.coefficients[0] + fit.std_errors[0]}
    weights = fit.weights(null)
    assert weights.sum() == pytest.approx(1)
    assert -2 * np.log(len(weights) * weights).sum() == pytest.approx(
        fit.test(null).statistic, 1e-3
    )


def test_large_samples_give_the_wald_interval_and_the_chi_square_cut_off(simulate):
    panel = simulate("gaussian", n=4000)
    wald, stable = fit_panel(panel, method="gee-wald"), fit_panel(panel)
    assert stable.critical_value([0]) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=0.01)
    likelihood = fit_panel(panel, method="profile-bel")
    for k in (0, 3):
        tolerance = 0.1 * wald.std_errors[k]
        np.testing.assert_allclose(likelihood.interval(k)[:2], wald.interval(k)[:2], atol=tolerance)


def test_a_resample_by_weights_equals_one_with_repeated_subjects(simulate, monkeypatch):
    panel = simulate("poisson", q=1)
    counts = np.random.default_rng(0).multinomial(78, np.ones(80) / 80)
    # The ends of the index are kept, so that both fits have the same knots.
    for row in (panel.index.argmin(), panel.index.argmax()):
        counts[np.searchsorted(panel.starts, row, "right") - 1] += 1
    options = {"family": "poisson", "corr": "independence", "method": "gee-wald", "basis_size": 5}
    fit = fit_panel(panel, **options)
    rank = fit._sample.subject_ranks(fit.estimate.predictor)
    monkeypatch.setattr(bootstrap, "_draw", lambda *_: counts[None, np.argsort(rank)])
    (state,) = bootstrap.resample(fit._blocks, 1, np.random.default_rng(0))

    drawn = [np.arange(*panel.starts[i : i + 2]) for i in np.repeat(np.arange(80), counts)]
    rows, groups = np.concatenate(drawn), np.repeat(np.arange(80), [len(d) for d in drawn])
    arrays = panel.response[rows], panel.linear[rows], panel.index[rows]
    repeated = fit_panel(Panel.from_arrays(*arrays, groups, offset=panel.offset[rows]), **options)
    beta = state[5:7] / panel.linear.std(axis=0)
    np.testing.assert_allclose(beta, repeated.coefficients[:2], rtol=1e-4)


def test_refits_are_roots_to_the_stated_tolerance(simulate, monkeypatch):
    fit = fit_panel(simulate("binomial"), "binomial", corr="independence", method="profile-bel")
    rank = fit._sample.subject_ranks(fit.estimate.predictor)
    at, draw, drawn = fit._blocks, bootstrap._draw, []
    monkeypatch.setattr(bootstrap, "_draw", lambda *a: drawn.append(draw(*a)) or drawn[-1])
    states = bootstrap.resample(at, 10, np.random.default_rng(0))
    for state, counts in zip(states, drawn[0][:, rank], strict=True):
        rows = at.rows._replace(root_weight=np.repeat(counts**0.5, np.diff(at.rows.starts)))
        start = type(fit.estimate)(state, fit.estimate.curves)
        exact = refine(fit._sample, start, rows=rows)
        errors = linalg.norm(at.influence @ at.to_theta, axis=0)
        assert (np.abs(exact.theta - start.theta) < 0.03 * errors).all()


def test_the_band_matches_the_sandwich_where_eta_is_linear_in_the_data(simulate, plain):
    fit = fit_panel(simulate("gaussian", q=1, n=400), method="gee-wald", basis_size=4)
    band = fit.band(resamples=2000, seed=1, grid_size=5, linear=fit.panel.linear.mean(axis=0))
    influence = fit._blocks.influence[:, :4] @ plain(fit).spline(np.linspace(0, 1, 5)).T
    widths = 2 * 1.96 * linalg.norm(influence, axis=0)
    np.testing.assert_allclose((band.upper - band.lower)[1:4], widths[1:4], rtol=0.1)


@pytest.mark.parametrize("method", ["profile-bel", "stable-bel"])
def test_a_band_depends_on_the_seed_and_not_on_threads(simulate, method):
    fit = pickle.loads(pickle.dumps(fit_panel(simulate("poisson"), "poisson", method=method)))
    one, two, other = (
        fit.band(resamples=300, seed=s, threads=t) for s, t in [(1, 1), (1, 2), (2, 1)]
    )
    np.testing.assert_array_equal(one[:6], two[:6])
    assert not np.array_equal(one.upper, other.upper)


def test_standard_errors_do_not_depend_on_what_was_asked_before(simulate):
    fresh, used = (fit_panel(simulate("gaussian")) for _ in range(2))
    for position in (2, 3, 4):
        used.weights({position: 0.0})
    np.testing.assert_allclose(used.std_errors, fresh.std_errors, rtol=1e-10)
