"""Fits under a hypothesis, and the scores that they leave unsolved."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from blockel.estimation import portions
from blockel.estimation.estimate import NOTHING, attempts
from blockel.estimation.matrices import block_diagonal, precision
from blockel.inference.sandwich import Linearisation
from blockel.kernels import layout
from blockel.kernels.dense import solve_positive
from blockel.kernels.layout import RHO, Floats, Rows
from blockel.kernels.solve import solve
from blockel.kernels.sweep import sweep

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


class Restriction:
    """Fits with the linear coefficients at `held` fixed, and alpha within some planes.

    The knots, the penalty and the working covariance stay at their estimates.
    """

    def __init__(self, at: Linearisation, held: list[int]) -> None:
        self._at, self._held, size = at, held, at.estimate.basis_size
        free = [k for k in range(at.sample.p) if k not in held]
        self._rows = at.rows._replace(linear=at.rows.linear[free]) if held else at.rows
        self._fixed = size + np.array(held, int)
        self._moving = np.array([*range(size), *(size + k for k in free)])
        self._work: layout.Work | None = None
        self._whole = layout.allocate(at.rows, at.model)

    def fit(self, beta: Floats, across: Mapping[int, Floats]) -> Restricted:
        """`beta` is standardised. Some curves' alpha is at right angles to the columns `across`."""
        at, count, sample = self._at, len(beta), self._at.sample
        first = at.estimate.basis_size + sample.p
        rows, model = self._rows, at.model
        if count:
            rows = rows._replace(offset=rows.offset + beta @ at.rows.linear[self._held])
        planes, forbidden = zip(
            *(_split(across.get(k), c.width) for k, c in enumerate(at.estimate.curves)), strict=True
        )
        plane, turned = block_diagonal(planes), block_diagonal(forbidden).T
        if across:
            index, terms = plane @ rows.index, model.terms.copy()
            terms[:, layout.WIDTH] = [len(each) for each in planes]
            rows, model = rows._replace(index=index, scale_index=index), model._replace(terms=terms)
        # The hypothesis fixes the product of the coefficients with each column.
        normals = np.zeros((first + sample.q, count + turned.shape[1]))
        normals[self._fixed, np.arange(count)] = 1.0
        normals[first:, count:] = turned

        state, wald = self._start(normals, beta)
        alphas = [_unit(each @ state[at.estimate.direction_at(k)]) for k, each in enumerate(planes)]
        reduced = np.concatenate((state[self._moving], *alphas, state[RHO:]))
        self._work = self._work or layout.allocate(rows, model)._replace(
            predictor=self._whole.predictor
        )
        for control in attempts(at.size - normals.shape[1], False, False, TOLERANCE):
            converged, _ = solve(rows, model, reduced, self._work, control)
            if converged:
                break
        state[self._moving], state[self._fixed] = reduced[: len(self._moving)], beta
        state[first:RHO] = reduced[len(self._moving) : RHO] @ plane
        gamma, scores = state[: at.estimate.basis_size], self._scores(state, normals)
        roughness = float(gamma @ at.model.penalty @ gamma)
        return Restricted(scores, self._whole.predictor, roughness, wald, converged)

    def _start(self, normals: Floats, beta: Floats) -> tuple[Floats, float]:
        """The state to which the linear approximation leads, and its squared distance."""
        at, state = self._at, self._at.estimate.state.copy()
        first = len(normals) - at.sample.q
        tested = np.concatenate((normals[:first], at.tangent @ normals[first:]))
        excess = state[:RHO] @ normals
        excess[: len(beta)] -= beta
        pulled = at.inverse @ tested
        multiplier = precision(tested.T @ pulled) @ excess
        step = -pulled @ multiplier
        step /= max(math.sqrt(step[first:] @ step[first:]) / LONGEST_TURN, 1.0)
        state[:first] += step[:first]
        state[first:RHO] += step[first:] @ at.tangent
        return state, float(multiplier @ excess) / at.dispersion

    def _scores(self, state: Floats, normals: Floats) -> Floats | None:
        at, size = self._at, self._at.estimate.basis_size
        work, first = self._whole, len(normals) - at.sample.q
        at.anchor(state, work)
        # All the scores of large data would outweigh it. They wait for a second pass, in portions.
        is_large, n = portions.is_large(at.rows), len(at.scores)
        scores = NOTHING if is_large else np.empty((at.size, n))
        sweep(at.rows, at.model, state, work, True, scores, NOTHING)
        tested = np.concatenate((normals[:first], work.tangent @ normals[first:])).T.copy()
        if not solve_positive(work.gram[: at.size, : at.size].copy(), tested, False):
            return None

        def project(_: slice, rows: Rows) -> Floats:
            own = layout.allocate(rows, at.model)._replace(pivot=work.pivot)
            part = np.empty((at.size, len(rows.starts) - 1))
            sweep(rows, at.model, state, own, False, part, NOTHING)
            return tested @ part

        found = np.hstack(portions.over_portions(project, at.rows)) if is_large else tested @ scores
        # The subjects share the penalty's score equally.
        share = tested[:, :size] @ (at.model.penalty @ state[:size]) / n
        return at.adjusted(found - share[:, None])


def _split(across: Floats | None, width: int) -> tuple[Floats, Floats]:
    """Orthonormal rows at right angles to the columns of `across`, and rows that span those."""
    if across is None:
        return np.eye(width), np.empty((0, width))
    vectors = np.linalg.svd(across / np.abs(across).max(axis=0))[0].T
    return vectors[across.shape[1] :], vectors[: across.shape[1]]


def _unit(vector: Floats) -> Floats:
    length = math.sqrt(vector @ vector)
    return vector / length if length > 1e-12 else np.eye(len(vector))[0]
