"""The block empirical likelihood statistic at a value of theta, and its derivatives."""

import math
from typing import NamedTuple

import numpy as np

from blockel.kernels.algebra import (
    add_scaled,
    back_solve,
    cholesky,
    clear,
    copy,
    dot,
    forward_solve,
    summed,
)
from blockel.kernels.curve_rows import choose_pivots
from blockel.kernels.jit import entry_point, part
from blockel.kernels.layout import PEARSON, RHO, Floats, Model, Rows, Work
from blockel.kernels.likelihood import log_ratio
from blockel.kernels.solve import Control, solve
from blockel.kernels.sweep import FULL, dimension, sweep

# For differencing the scores, in standard errors.
SPACING = 1e-4


class BlockWork(NamedTuple):
    """Scratch space with a column for each block."""

    raw: Floats
    scores: Floats
    blocks: Floats
    small: Floats
    multiplier: Floats
    spline_score: Floats
    jacobian: Floats
    tilt_slopes: Floats
    shifted: Floats
    explained: Floats = np.empty((0, 0))  # orthonormal rows, to take out of the scores


def allocate_blocks(
    n_blocks: int, basis_size: int, free: int, curves: int = 1, explained: Floats | None = None
) -> BlockWork:
    """`free` counts the coordinates of theta."""
    return BlockWork(
        raw=np.empty((basis_size + free, n_blocks)),
        scores=np.empty((free, n_blocks)),
        blocks=np.zeros((4, n_blocks)),
        small=np.zeros((free + 1, free)),
        multiplier=np.zeros(free),
        spline_score=np.zeros(basis_size),
        jacobian=np.zeros((free, free)),
        tilt_slopes=np.empty((free, n_blocks)),
        shifted=np.empty(basis_size + free + curves + 2),
        explained=np.empty((0, n_blocks)) if explained is None else explained,
    )


class Start(NamedTuple):
    """A point nearby, from which gamma is solved for."""

    move: Floats  # the change of coordinates since there
    gamma: Floats
    drift: Floats  # d gamma / d coordinate: a guess on entry, improved with the derivatives
    fitted_gamma: Floats  # the last resort


@entry_point
def evaluate(
    rows: Rows,
    model: Model,
    state: Floats,
    work: Work,
    block: BlockWork,
    control: Control,
    start: Start,
    theta: Floats,
    smooth_below: float,
    result: Floats,
) -> tuple[float, bool, bool]:
    """The statistic at the first row of `theta`; whether all converged; whether `result` is set.

    If it is under `smooth_below`, `result` receives its Gauss-Newton Hessian and then its gradient.
    Row k + 1 of `theta` is the first, moved by `SPACING` along coordinate k.
    """
    basis_size = len(start.gamma)
    copy(state[basis_size:], theta[0])
    for attempt in range(3):
        clear(state[:basis_size])
        # The drift can overshoot where eta is steep in a tail; then gamma starts where it was.
        for k in range(0 if attempt else len(start.move)):
            add_scaled(state, start.move[k], start.drift[k], basis_size)
        add_scaled(state, 1.0, start.gamma if attempt < 2 else start.fitted_gamma, basis_size)
        value, converged = _statistic(rows, model, state, work, block, control)
        if converged:
            break
    if not value < smooth_below:
        return value, converged, False
    _derivatives(rows, model, state, work, block, theta[1:], start.drift, result)
    is_smooth = math.isfinite(summed(result.reshape(result.size)))
    return value, converged and is_smooth, is_smooth


@part
def _statistic(
    rows: Rows, model: Model, state: Floats, work: Work, block: BlockWork, control: Control
) -> tuple[float, bool]:
    """Solve for gamma at the state's theta; return the statistic and whether gamma converged."""
    choose_pivots(model.terms, state[len(model.penalty) + len(rows.linear) : RHO], work.pivot)
    converged, _ = solve(rows, model, state, work, control)
    if not _block_scores(rows, model, state, work, block):
        return math.inf, False
    basis_size = len(model.penalty)
    for k in range(len(block.scores)):
        copy(block.scores[k], block.raw[basis_size + k])
    copy(block.spline_score, work.gram[dimension(model, state)][:basis_size])
    return log_ratio(block.scores, block.multiplier, block.blocks, block.small), converged


@part
def _block_scores(rows: Rows, model: Model, state: Floats, work: Work, block: BlockWork) -> bool:
    """Each block's score for theta, less its projection on the spline scores, in the last rows."""
    basis_size, raw, n = len(model.penalty), block.raw, block.raw.shape[1]
    sweep(rows, model, state, work, FULL, raw, work.gram[:0])
    if not cholesky(work.gram, work.factor, basis_size):
        return False
    projection, pull = work.vectors[0], work.vectors[1]
    for j in range(basis_size):
        pull[j] = dot(model.penalty[j], state, basis_size)
    for k in range(basis_size, len(raw)):
        copy(projection, work.gram[k][:basis_size])
        forward_solve(work.factor, projection, basis_size)
        back_solve(work.factor, projection, basis_size)
        # The blocks share the penalty's score equally, so theirs sum to zero at the estimate.
        share, target = dot(projection, pull, basis_size) / n, raw[k]
        for i in range(n):
            target[i] += share
        for j in range(basis_size):
            add_scaled(target, -projection[j], raw[j], n)
        for j in range(len(block.explained)):
            add_scaled(target, -dot(target, block.explained[j], n), block.explained[j], n)
    return True


@part
def _derivatives(
    rows: Rows,
    model: Model,
    state: Floats,
    work: Work,
    block: BlockWork,
    neighbours: Floats,
    drift: Floats,
    result: Floats,
) -> None:
    """The scores are differenced at the neighbours, and the multiplier is handled exactly."""
    size, n = block.scores.shape
    basis_size, weight, product = len(model.penalty), block.blocks[0], block.blocks[3]
    for k in range(len(neighbours)):
        _move_to_neighbour(rows, model, state, work, block, neighbours[k], drift[k])
        tilt, column = block.tilt_slopes[k], block.jacobian[k]
        clear(tilt)
        for j in range(size):
            moved, base = block.raw[basis_size + j], block.scores[j]
            for i in range(n):
                product[i] = weight[i] * (moved[i] - base[i]) / SPACING
            add_scaled(tilt, block.multiplier[j], product, n)
            column[j] = summed(product)
        result[len(neighbours), k] = 2.0 * summed(tilt)
        for i in range(n):
            product[i] = weight[i] * tilt[i]
        for j in range(size):
            column[j] -= dot(product, block.scores[j], n)
        forward_solve(block.small, column, size)
        for j in range(k + 1):
            result[k, j] = result[j, k] = 2.0 * dot(column, block.jacobian[j], size)


@part
def _move_to_neighbour(
    rows: Rows,
    model: Model,
    state: Floats,
    work: Work,
    block: BlockWork,
    theta: Floats,
    drift: Floats,
) -> None:
    """Block scores at a nearby theta, with gamma following so that its score is unchanged."""
    basis_size, shifted = len(model.penalty), block.shifted
    correction, last = work.vectors[2], math.inf
    for _ in range(6):
        copy(shifted, state)
        copy(shifted[basis_size:], theta)
        add_scaled(shifted, SPACING, drift, basis_size)
        _block_scores(rows, model, shifted, work, block)
        for j in range(basis_size):
            correction[j] = (
                work.gram[dimension(model, state), j] - block.spline_score[j]
            ) / SPACING
        forward_solve(work.factor, correction, basis_size)
        error = dot(correction, correction, basis_size) * len(rows.response) / work.moments[PEARSON]
        back_solve(work.factor, correction, basis_size)
        if not error < last:
            return
        add_scaled(drift, 1.0, correction, basis_size)
        # The scores are nearly orthogonal to gamma, so a rough drift gives a fine gradient.
        if error < 0.01:
            return
        last = error
