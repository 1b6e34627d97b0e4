"""The unstructured and mixed correlations, and the default for unevenly spaced visits."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize

from blockel.arrays import Panel, fit_panel
from blockel.errors import InputError


def visits(time, seed=0, shares=(0.3, 0.4, 0.3), keep=1.0):
    """A row of `time` for each subject. The serial part halves in one unit, and beta is 1."""
    rng = np.random.default_rng(seed)
    gaps = np.abs(time[:, :, None] - time[:, None, :])
    covariance = shares[0] + shares[1] * 0.5**gaps + shares[2] * (gaps == 0)
    error = (np.linalg.cholesky(covariance) @ rng.normal(size=(*time.shape, 1)))[..., 0]
    x, z = rng.normal(size=time.shape), rng.normal(size=(*time.shape, 2))
    y, seen = x + np.sin(z @ [0.6, 0.8]) + error, rng.random(time.shape) < keep
    return Panel.from_arrays(y[seen], x[seen], z[seen], seen.nonzero()[0], time[seen])


def schedule(times, n=100):
    return np.tile(np.array(times, float), (n, 1))


def test_mixed_maximises_the_dense_likelihood_of_the_residuals():
    time = np.random.default_rng(1).exponential(size=(150, 6)).cumsum(axis=1)
    fit = fit_panel(visits(time), corr="mixed", method="gee-wald")
    residual = (fit.panel.response - fit.fitted).reshape(*time.shape, 1)
    gaps = np.abs(time[:, :, None] - time[:, None, :])

    def misfit(logs):
        subject, serial, noise, half_life = np.exp(logs)
        matrix = subject + serial * 0.5 ** (gaps / half_life) + noise * (gaps == 0)
        return (
            np.linalg.slogdet(matrix)[1].sum()
            + (residual * np.linalg.solve(matrix, residual)).sum()
        )

    best = np.exp(optimize.minimize(misfit, np.log([0.3, 0.4, 0.3, 1])).x)
    best[:3] /= best[:3].sum()
    assert list(fit.correlation_parameters.values()) == pytest.approx(best, rel=0.02)


def test_unstructured_recovers_each_pair_despite_missed_visits():
    times = np.array([0, 0.5, 2, 7])
    fit = fit_panel(visits(schedule(times, 4000), keep=0.7), corr="unstructured")
    gaps = np.abs(np.subtract.outer(times, times))
    assert fit.visit_times.tolist() == times.tolist()
    assert fit.correlation_matrix == pytest.approx(
        0.3 + 0.4 * 0.5**gaps + 0.3 * (gaps == 0), abs=0.06
    )


def test_unstructured_stays_positive_definite_when_pairs_disagree():
    """Visit 0 goes with 1, and 1 with 2, but 0 against 2; each in subjects of its own."""
    rng, kind = np.random.default_rng(2), np.arange(300) % 3
    time = np.array([[0, 1], [1, 2], [0, 2]])[kind].ravel()
    error = rng.normal(size=(300, 1)) * np.array([[1, 1], [1, 1], [1, -1]])[kind]
    x, z = rng.normal(size=(2, 600))
    y = x + z + error.ravel() + rng.normal(0, 0.2, 600)
    fit = fit_panel(Panel.from_arrays(y, x, z, np.arange(600) // 2, time), corr="unstructured")
    assert fit.converged and linalg.eigvalsh(fit.correlation_matrix)[0] > 0.01
    assert "positive definite" in fit.concerns["correlation"]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (schedule(range(12), 20), "too many visits for"),
        (schedule(range(4)) + np.linspace(0, 0.5, 100)[:, None], "do not share"),
        (schedule([0, 1]) + np.arange(100)[:, None] % 2, "times 0 and 2 are shared by 0"),
    ],
)
def test_unstructured_refuses_what_it_cannot_estimate(time, message):
    with pytest.raises(InputError, match=message):
        fit_panel(visits(time), corr="unstructured")


@pytest.mark.parametrize("corr", ["unstructured", "mixed"])
@pytest.mark.parametrize("method", ["stable-bel", "profile-bel"])
def test_the_unit_of_time_and_a_pickle_change_nothing(corr, method):
    panel = visits(schedule([0, 1, 1.5, 4]), keep=0.9)
    fit = fit_panel(panel, corr=corr, method=method)
    seconds = fit_panel(replace(panel, time=86400 * panel.time + 1e9), corr=corr, method=method)
    assert seconds.coefficients == pytest.approx(fit.coefficients, abs=1e-6)
    assert pickle.loads(pickle.dumps(fit)).interval(0) == fit.interval(0)


@pytest.mark.parametrize("corr", ["unstructured", "mixed"])
def test_subjects_with_one_visit_give_the_independence_fit(corr):
    panel = visits(schedule([0], 200))
    fit, independent = (
        fit_panel(panel, corr=each, method="gee-wald") for each in (corr, "independence")
    )
    assert fit.coefficients == pytest.approx(independent.coefficients, abs=1e-5)


def test_mixed_takes_a_subject_longer_than_a_chunk():
    fit = fit_panel(visits(schedule(range(400), 12)), corr="mixed")
    assert fit.correlation_parameters["half_life"] == pytest.approx(1, abs=0.4)
    assert fit.coefficients[0] == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("times", "keep", "expected"),
    [
        (range(5), 1.0, "ar1"),
        (range(10), 0.4, "ar1"),
        ([0, 31, 59, 90, 120, 151], 0.8, "ar1"),
        ([0, 1, 1.001, 3], 1.0, "mixed"),
        ([0, 0.001, 0.002, 1, 1.001, 1.002], 1.0, "mixed"),
        ([0, 0.7, 2.3, 3.4], 1.0, "mixed"),
    ],
)
def test_the_default_is_ar1_on_a_schedule(times, keep, expected):
    panel = visits(schedule(times), keep=keep)
    fit = fit_panel(panel)
    # The check of the panel turns a few sound fits to independence.
    assert (fit.estimate.declined or fit.corr) == expected
    assert fit_panel(panel, method="profile-bel").corr == "ar1"


def test_close_visits_wreck_ar1_with_a_warning_but_not_the_default():
    time = schedule(range(4), 200)
    time[:10, 2] = 1.001
    panel = visits(time)
    default, ar1, exchangeable = (
        fit_panel(panel, corr=corr) for corr in (None, "ar1", "exchangeable")
    )
    assert "10 pairs" in ar1.concerns["close-visits"]
    assert default.std_errors[0] < 1.05 * exchangeable.std_errors[0] < 0.5 * ar1.std_errors[0]
    assert "close-visits" not in fit_panel(visits(schedule([0, 1, 3, 6])), corr="ar1").concerns
