"""The compiled loops against plain NumPy, finite differences and statsmodels."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import linalg
from statsmodels.emplike.descriptive import DescStat

from blockel.arrays import Panel, fit_panel
from blockel.estimation.estimate import attempts
from blockel.estimation.matrices import inverse_root
from blockel.estimation.passes import NOTHING, find_root, run_pass
from blockel.inference.leverage import without_leverage
from blockel.inference.sandwich import Linearisation
from blockel.kernels import elementary
from blockel.kernels.layout import allocate
from blockel.kernels.likelihood import log_ratio
from blockel.kernels.sweep import sweep

CASES = [
    ("gaussian", None, "exchangeable", 6),
    ("binomial", "logit", "ar1", 7),
    ("binomial", "probit", "independence", 3),
    ("binomial", "cloglog", "exchangeable", 4),
    ("poisson", None, "ar1", 12),
    ("negative-binomial", None, "exchangeable", 2),
    ("gamma", None, "ar1", 9),
]


@pytest.mark.parametrize("method", ["profile-bel", "stable-bel"])
@pytest.mark.parametrize(("family", "link", "corr", "size"), CASES)
def test_a_pass_equals_the_plain_formulas(simulate, plain, family, link, corr, size, method):
    fit = fit_panel(simulate(family, irregular=True), family, link, corr, method, size)
    state = fit.estimate.state.copy()
    state[: size + 2] += np.linspace(-0.1, 0.1, size + 2)  # Away from the root.
    away = replace(fit.estimate, state=state)
    at = Linearisation(fit._sample, away)
    information, scores = plain(fit).equations(away.gamma, away.theta, at.tangent.T)

    np.testing.assert_allclose(at.information, information, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(at.scores, scores - scores.mean(axis=0), atol=1e-6)
    work = allocate(at.rows, at.model)
    at.anchor(state, work)
    for full in (True, False):
        sweep(at.rows, at.model, state, work, full, NOTHING, NOTHING)
        np.testing.assert_allclose(work.gram[at.size, : at.size], scores.sum(axis=0), atol=1e-5)


@pytest.mark.parametrize("corr", ["ar1", "exchangeable"])
def test_clusters_longer_than_a_chunk(plain, corr):
    rng = np.random.default_rng(0)
    subject = np.repeat(np.arange(8), [600, 1, 2, 512, 513, 5, 16, 3])
    x, z = rng.normal(size=len(subject)), rng.normal(size=(len(subject), 2))
    y = x + np.sin(z.sum(axis=1)) + rng.normal(size=8)[subject] + rng.normal(size=len(subject))
    fit = fit_panel(Panel.from_arrays(y, x, z, subject), corr=corr)
    information, scores = plain(fit).equations(fit.estimate.gamma, fit.estimate.theta)
    assert np.abs(linalg.solve(information, scores.sum(axis=0))).max() < 1e-5


def test_the_design_is_the_derivative_of_the_predictor(simulate, plain):
    fit = fit_panel(simulate("gaussian"), corr="independence")
    at, model, (gamma, theta) = fit._blocks, plain(fit), (fit.estimate.gamma, fit.estimate.theta)
    design = np.empty((at.size, fit.panel.n_rows))
    work = allocate(at.rows, at.model)
    at.anchor(fit.estimate.state, work)
    sweep(at.rows, at.model, fit.estimate.state, work, True, NOTHING, design)
    index = model.z @ theta[2:]
    for k, step in enumerate(1e-6 * np.eye(at.size)):
        ahead, behind = (
            model.predictor(
                gamma + s * step[: len(gamma)],
                theta + s * step @ at.to_theta,
                (index.min(), index.max()),
            )[0]
            for s in (1, -1)
        )
        np.testing.assert_allclose(design[k], (ahead - behind) / 2e-6, atol=1e-7)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_the_gradient_of_the_statistic(simulate, family):
    surface = fit_panel(simulate(family), family, method="profile-bel")._tester._surface_for([3])
    at = np.array([1.0, -0.5, 0.7, 0.4])
    point = surface.evaluate(at, surface.origin)
    differences = [
        (surface.evaluate(at + h, point).value - surface.evaluate(at - h, point).value) / 2e-3
        for h in 1e-3 * np.eye(4)
    ]
    np.testing.assert_allclose(point.gradient, differences, atol=0.02)


def ratio(scores):
    size, n = scores.shape
    blocks = np.zeros((4, n))
    return log_ratio(scores, np.zeros(size), blocks, np.zeros((size + 1, size))), blocks[0] / n


def test_the_likelihood_ratio_equals_statsmodels():
    values = np.random.default_rng(1).exponential(size=(40, 3)) - [0.7, 1.2, 0.9]
    expected, _, weights = DescStat(values).mv_test_mean(np.zeros(3), return_weights=True)
    found = ratio(values.T.copy())
    assert found[0] == pytest.approx(expected, rel=1e-6)
    np.testing.assert_allclose(found[1], weights.ravel(), rtol=1e-5)


def test_the_ratio_is_infinite_exactly_outside_the_hull():
    # Two points: the weights are fixed by the constraint.
    assert ratio(np.array([[-1e-4, 1 - 1e-4]]))[0] == pytest.approx(-2 * np.log(4e-4 * 0.9999))
    assert ratio(np.array([[1e-4, 1.0]]))[0] == np.inf
    # Each coordinate takes both signs, yet the sum is always positive.
    assert ratio(np.array([[2.0, -1.0, 1.0], [-1.0, 2.0, 1.0]]))[0] == np.inf


@pytest.mark.parametrize(
    ("ours", "theirs", "values", "error"),
    [
        (elementary.exponential, np.exp, np.linspace(-290, 290, 2001), 1e-13),
        (elementary.logarithm, np.log, np.geomspace(1e-200, 1e200, 2000), 1e-15),
        (elementary.logarithm, np.log, np.linspace(0.3, 3, 2000), 1e-15),
        (elementary.tangent, np.tan, np.linspace(-1.5, 1.5, 2000), 1e-14),
        (elementary.tangent, np.tan, np.pi / 2 + np.array([-1e-7, 1e-4]), 1e-9),
    ],
)
def test_the_elementary_functions(ours, theirs, values, error):
    called = numba.njit(lambda value: ours(value))
    np.testing.assert_allclose([called(v) for v in values], theirs(values), rtol=error)


OTHER_PROCESSOR = """
import pickle, sys
from blockel.kernels.layout import allocate
from blockel.kernels.sweep import sweep

with open(sys.argv[1], "rb") as file:
    for rows, model, state, scores, nothing in pickle.load(file):
        work = allocate(rows, model)
        sweep(rows, model, state, work, True, scores, nothing)
        print(work.gram.tobytes().hex(), scores.tobytes().hex())
"""


def test_a_pass_has_the_same_bits_on_a_generic_processor(simulate, tmp_path):
    passes = []
    for family, link, corr, size in CASES[:2] + CASES[4:]:
        at = fit_panel(simulate(family), family, link, corr, basis_size=size)._blocks
        passes.append((at.rows, at.model, at.estimate.state, at.scores.T.copy(), NOTHING))
    (tmp_path / "passes").write_bytes(pickle.dumps(passes))

    def bits(**variables):
        command = [sys.executable, "-c", OTHER_PROCESSOR, tmp_path / "passes"]
        return subprocess.check_output(command, env=os.environ | variables, text=True).split()

    ours = bits()
    assert len(ours) == 2 * len(passes)
    assert ours == bits(NUMBA_CPU_NAME="generic", BLOCKEL_CACHE_DIR=str(tmp_path))


@pytest.mark.parametrize("visits", [1, 3, 6, 7, 20])
def test_leverage_is_taken_out_as_a_plain_solve_does(visits):
    rng = np.random.default_rng(visits)
    design, scores = rng.normal(size=(6, 9 * visits)), rng.normal(size=(9, 6))
    information, starts = design @ design.T, visits * np.arange(10)
    own = [part @ part.T for part in np.split(design, 9, axis=1)]
    expected = [linalg.solve(information - 0.999 * h, s) for h, s in zip(own, scores, strict=True)]
    found = without_leverage(scores, design, starts, inverse_root(information))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["stable-bel", "profile-bel"])
def test_the_solver_keeps_to_a_hypothesis_and_solves_the_other_equations(simulate, plain, method):
    fit = fit_panel(simulate("poisson"), "poisson", method=method)
    at, size, state = fit._blocks, fit.basis_size, fit.estimate.state.copy()
    state[size] += 0.1
    state[-5:-2] = (alpha := state[-5:-2] + 0.1) / linalg.norm(alpha)
    normals = np.zeros((2, len(state) - 2))
    normals[0, size], normals[1, -3:] = 1.0, linalg.null_space(alpha[None])[:, 0]
    held, model = normals @ state[:-2], at.model._replace(normals=normals)
    controls = attempts(at.size, False, False, 1e-16)
    assert find_root(at.rows, model, state, allocate(at.rows, model), controls)[0]

    np.testing.assert_allclose(normals @ state[:-2], held, atol=1e-12)
    across = normals[1, -3:]
    tangent = np.column_stack((np.cross(across, state[-5:-2]), across))
    score = plain(fit).equations(state[:size], state[size:-2], tangent)[1].sum(axis=0)
    assert np.abs(score[[size, -1]]).min() > 0.1
    np.testing.assert_allclose(np.delete(score, [size, -1]), 0, atol=1e-5)


def test_an_unknown_link_is_an_error(simulate):
    fit = fit_panel(simulate("binomial", n=40), "binomial", method="gee-wald")
    at = fit._subjects
    with pytest.raises(ValueError, match="no kernel has this link"):
        run_pass(
            at.rows,
            at.model._replace(link=99),
            fit.estimate.state,
            allocate(at.rows, at.model),
            full=True,
        )
    with pytest.raises(KeyError):
        replace(at.sample.family, link="cauchit").mean(fit.estimate.predictor)


def test_scores_with_a_mean_of_zero_give_zero_whatever_the_scratch_space_held():
    scores, blocks = np.array([[1.0, -2.0, 1.0]]), np.full((4, 3), np.nan)
    assert log_ratio(scores, np.full(1, np.nan), blocks, np.full((2, 1), np.nan)) == 0
