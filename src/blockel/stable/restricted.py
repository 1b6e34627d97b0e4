"""Fits under a hypothesis, and the scores that they leave unsolved."""

import math
from collections.abc import Mapping
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from blockel.estimation.estimate import attempts
from blockel.estimation.matrices import precision
from blockel.estimation.passes import find_root, is_large, run_pass, side_by_side
from blockel.estimation.scratch import borrow
from blockel.inference.sandwich import Linearisation
from blockel.kernels.dense import solve_positive
from blockel.kernels.layout import RHO, Floats, Work

# The scores are projected, so what is left of the last step moves them at second order.
TOLERANCE = 1e-6
# The start follows the linear approximation no further than this turn of alpha, in radians.
LONGEST_TURN = 0.5


class Restricted(NamedTuple):
    """A fit under a hypothesis.

    Attributes
    ----------
    scores
        For each restriction, the subjects' scores less their projection on all others. None where
        the information is singular.
    wald
        The squared distance of the hypothesis from the estimate, by the working covariance.
    """

    scores: Floats | None
    predictor: Floats
    roughness: float
    wald: float
    converged: bool


def fit_restricted(
    at: Linearisation, held: list[int], beta: Floats, across: Mapping[int, Floats]
) -> Restricted:
    """The fit with the standardised linear coefficients at `held` fixed at `beta`.

    Some curves' alpha is at right angles to the columns `across`. The knots, the penalty and the
    working covariance stay at their estimates.
    """
    estimate, size, row = at.estimate, at.estimate.basis_size, len(held)
    # The hypothesis fixes the product of the coefficients with each row.
    count = row + sum(columns.shape[1] for columns in across.values())
    normals, fixed = np.zeros((count, len(estimate.state) - 2)), [size + k for k in held]
    for place, position in enumerate(fixed):
        normals[place, position] = 1.0
    for number, columns in across.items():
        normals[row : row + columns.shape[1], estimate.layout.directions[number]] = _spanning(
            columns
        )
        row += columns.shape[1]

    state, wald = _start(at, normals, beta)
    state[fixed] = beta
    for own in at.layout.directions:
        state[own] = _within_planes(state[own], normals[:, own])
    work, controls = borrow(at.rows, at.model), attempts(at.size, False, False, TOLERANCE)
    converged, _ = find_root(at.rows, at.model._replace(normals=normals), state, work, controls)
    pull = at.model.penalty @ state[:size]
    scores = _scores(at, state, work, normals, pull)
    return Restricted(scores, work.predictor, float(pull @ state[:size]), wald, converged)


def _start(at: Linearisation, normals: Floats, beta: Floats) -> tuple[Floats, float]:
    """The state to which the linear approximation leads, and its squared distance."""
    state, first = at.estimate.state.copy(), at.layout.linear.stop
    tested, excess = _along(at.tangent, normals), normals @ state[:RHO]
    excess[: len(beta)] -= beta
    pulled = tested @ at.inverse
    multiplier = precision(pulled @ tested.T) @ excess
    step = multiplier @ pulled
    if (turn := math.sqrt(step[first:] @ step[first:])) > LONGEST_TURN:
        step *= LONGEST_TURN / turn
    state[:first] -= step[:first]
    state[first:RHO] -= step[first:] @ at.tangent
    return state, float(multiplier @ excess) / at.dispersion


def _scores(
    at: Linearisation, state: Floats, work: Work, normals: Floats, pull: Floats
) -> Floats | None:
    """`pull` is the penalty's score, which the subjects share equally."""
    sweep = partial(run_pass, at.rows, at.model, state, work)
    at.anchor(state, work)
    # Small data keep their scores until the projection is known. Large data take a second pass.
    kept = sweep(full=True, use=attrgetter("scores"), scores=0 if is_large(at.rows) else at.size)
    tested = _along(work.tangent, normals)
    if not solve_positive(work.gram[: at.size, : at.size].copy(), tested, False):
        return None
    if is_large(at.rows):
        found = np.hstack(sweep(full=False, use=lambda each: tested @ each.scores, scores=at.size))
    else:
        found = tested @ side_by_side(kept)
    found -= (tested[:, : len(pull)] @ pull / at.n_blocks)[:, None]
    return at.adjusted(found)


def _along(tangent: Floats, normals: Floats) -> Floats:
    """The normals in the solver's coordinates."""
    first = normals.shape[1] - tangent.shape[1]
    return np.concatenate((normals[:, :first], normals[:, first:] @ tangent.T), axis=1)


def _spanning(columns: Floats) -> Floats:
    """Orthonormal rows that span the columns."""
    if columns.shape[1] == 1:
        return columns.T / math.hypot(*columns[:, 0].tolist())
    return np.linalg.svd(columns / np.abs(columns).max(axis=0))[0].T[: columns.shape[1]]


def _within_planes(alpha: Floats, normals: Floats) -> Floats:
    """The nearest direction. The rows of `normals` are orthonormal, or zero."""
    alpha = alpha - (normals @ alpha) @ normals
    length = math.sqrt(alpha @ alpha)
    if length < 1e-6:  # What is left may be rounding, and all directions are about as near.
        return np.linalg.svd(normals)[2][-1]
    return alpha / length
