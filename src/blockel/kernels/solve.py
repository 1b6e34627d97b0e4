"""Solve the estimating equations by accelerated Fisher scoring."""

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
    normalise,
)
from blockel.kernels.anderson import accelerate, remember
from blockel.kernels.correlation import HIGHEST_RHO, confined_rho, moment_rho
from blockel.kernels.curve_rows import choose_pivots, normalise_each
from blockel.kernels.jit import entry_point, kernel, part
from blockel.kernels.layout import (
    CLOGLOG,
    EXCESS,
    EXCESS_WEIGHT,
    LOGIT,
    OVERDISPERSION,
    PAIRED_SQUARES,
    PAIRS,
    PEARSON,
    RHO,
    Floats,
    Model,
    Rows,
    Work,
)
from blockel.kernels.sweep import sweep

# Binary outcomes fitted this closely are separated. There is no root, and going on would only
# take the information to zero.
SEPARATED = 1e-4
# A plain 0 would be a type of its own to numba, and compile `advance` a second time.
ZERO: int = np.int64(0)  # type: ignore[assignment]
# What `advance` asks for next.
FAILED, SOLVED, SCORE_PASS, FULL_PASS = range(4)
# The entries of `Work.progress`.
_REQUEST, _REMEMBERED, _DISTANCE, _PEARSON, _AHEAD, _LENGTH = range(6)


class Control(NamedTuple):
    """What `solve` moves, and when it stops."""

    free: int  # how many leading coefficients move: gamma, gamma and beta, or all
    update_rho: bool
    update_overdispersion: bool
    tolerance: float  # on the squared length of the next step, in standard errors
    max_passes: int
    mix_below: float  # Anderson mixing starts below this squared step length
    max_turn: float  # radians that alpha may move in one step
    damping: float  # share of the plain step that is taken


@entry_point
def solve(
    rows: Rows, model: Model, state: Floats, work: Work, control: Control
) -> tuple[bool, int]:
    """Move `state` to a root. Returns whether it got there, and the number of passes."""
    passes, nothing = ZERO, work.gram[:0]
    while True:
        request = advance(rows, model, state, work, control, passes)
        if request <= SOLVED:
            return request == SOLVED, passes
        sweep(rows, model, state, work, request == FULL_PASS, nothing, nothing)
        passes += 1


@entry_point
def advance(
    rows: Rows, model: Model, state: Floats, work: Work, control: Control, passes: int
) -> int:
    """All that `solve` does between two passes. The caller makes those, so it can use threads."""
    start, progress = len(model.penalty) + len(rows.linear), work.progress
    origin, plain, step = work.vectors[0], work.vectors[1], work.vectors[2]
    residual, score, pearson = work.vectors[3], work.vectors[4], work.moments[PEARSON]
    if passes == 0:
        if control.free > start:
            choose_pivots(model.terms, state[start:RHO], work.pivot)
        progress[_REQUEST], progress[_REMEMBERED], progress[_DISTANCE] = FULL_PASS, 0, math.inf
        return FULL_PASS

    _state_score(work, start, score)
    # There is no likelihood to climb, so a step is judged by the score at its far end.
    ahead, behind = progress[_AHEAD], -dot(score, step, len(step))
    if passes > 1 and not (behind < ahead and pearson < 3.0 * progress[_PEARSON]):
        if passes >= control.max_passes:
            copy(state, origin)
            return FAILED
        progress[_LENGTH] *= max(0.1, ahead / (ahead + behind)) if behind > ahead else 0.3
        _move(state, origin, step, progress[_LENGTH], start, model)
        return int(progress[_REQUEST])

    dispersion = max(pearson / len(rows.response), 1e-200)
    if dispersion < SEPARATED and LOGIT <= model.link <= CLOGLOG:
        return FAILED
    if progress[_REQUEST] == FULL_PASS and not cholesky(work.gram, work.factor, control.free):
        return FAILED
    _plain_step(rows, model, state, work, control, dispersion, plain, residual)
    copy(origin, state)
    distance = dot(residual, residual, len(residual))
    if distance < control.tolerance:
        _move(state, origin, plain, 1.0, start, model)
        return SOLVED
    if passes >= control.max_passes or not math.isfinite(distance):
        return FAILED

    # Near the root, the old information serves for as long as progress is quick.
    is_slow = distance > control.mix_below or distance > 0.3 * progress[_DISTANCE]
    progress[_REQUEST] = FULL_PASS if is_slow else SCORE_PASS
    progress[_DISTANCE], progress[_PEARSON] = distance, pearson
    slack = dispersion * (residual[RHO] ** 2 + residual[OVERDISPERSION] ** 2)
    for k in range(len(plain)):
        plain[k] *= control.damping
    copy(step, plain)
    remembered = int(progress[_REMEMBERED])
    if distance < control.mix_below:
        remember(work.history, remembered, state, plain, residual)
        remembered += 1
        accelerate(work.history, remembered, work.mixing, step)
        # Mixing is drawn to saddle points too; only steps along the score are taken.
        if not dot(score, step, len(step)) > -slack:
            copy(step, plain)
            remember(work.history, 0, state, plain, residual)
            remembered = 1
    progress[_REMEMBERED] = remembered if distance < control.mix_below else 0

    progress[_AHEAD] = abs(dot(score, step, len(step))) + slack
    turn = math.sqrt(dot(step[start:], step[start:], len(rows.index)))
    progress[_LENGTH] = min(1.0, control.max_turn / (turn + 1e-300))
    _move(state, origin, step, progress[_LENGTH], start, model)
    return int(progress[_REQUEST])


@part
def _plain_step(
    rows: Rows,
    model: Model,
    state: Floats,
    work: Work,
    control: Control,
    dispersion: float,
    step: Floats,
    residual: Floats,
) -> None:
    """The scoring step as a change of state, and as `residual` in standard errors."""
    start, free = len(model.penalty) + len(rows.linear), control.free
    size = start + len(work.tangent)
    solution = work.vectors[5]
    clear(residual)
    clear(step)
    copy(solution, work.gram[size][:free])
    forward_solve(work.factor, solution, free)
    _keep_to_hypothesis(model.normals, work.tangent, work.factor, solution[:size])
    add_scaled(residual, 1.0 / math.sqrt(dispersion), solution, free)
    back_solve(work.factor, solution, free)
    copy(step, solution[: min(free, start)])
    for k in range(free - start):
        add_scaled(step[start:], solution[start + k], work.tangent[k], len(rows.index))
    if control.update_rho:
        if model.confined:
            ratio = work.moments[PAIRS] / (work.moments[PAIRED_SQUARES] + 1e-300)
            rho = confined_rho(rows, model, ratio, state[RHO])
        else:
            rho = moment_rho(rows, model, work.moments[PAIRS] / dispersion, state[RHO])
        step[RHO] = rho - state[RHO]
        residual[RHO] = step[RHO] * math.sqrt(len(rows.response))
    if control.update_overdispersion:
        information = work.moments[EXCESS_WEIGHT]
        step[OVERDISPERSION] = max(work.moments[EXCESS] / information, -state[OVERDISPERSION])
        residual[OVERDISPERSION] = step[OVERDISPERSION] * math.sqrt(information / 2)


@kernel
def _keep_to_hypothesis(normals: Floats, tangent: Floats, factor: Floats, step: Floats) -> None:
    """Project `step`, in whose coordinates the information is the identity."""
    size, q = len(step), tangent.shape[1]
    start = size - len(tangent)
    for c in range(len(normals)):
        normal = factor[size + 1 + c][:size]
        copy(normal, normals[c][:start])
        for k in range(len(tangent)):
            normal[start + k] = dot(tangent[k], normals[c][start:], q)
        forward_solve(factor, normal, size)
        for earlier in range(size + 1, size + 1 + c):
            add_scaled(normal, -dot(normal, factor[earlier], size), factor[earlier], size)
        normalise(normal)
        add_scaled(step, -dot(step, normal, size), normal, size)


@part
def _state_score(work: Work, start: int, score: Floats) -> None:
    """The score of the last pass, in the coordinates of the state."""
    border = work.gram[start + len(work.tangent)]
    clear(score)
    copy(score, border[:start])
    for k in range(len(work.tangent)):
        add_scaled(score[start:], border[start + k], work.tangent[k], work.tangent.shape[1])


@part
def _move(
    state: Floats, origin: Floats, step: Floats, length: float, start: int, model: Model
) -> None:
    for k in range(len(state)):
        state[k] = origin[k] + length * step[k]
    normalise_each(model.terms, state[start:RHO])
    state[RHO] = min(max(state[RHO], model.lowest_rho), HIGHEST_RHO)
    state[OVERDISPERSION] = max(state[OVERDISPERSION], 0.0)
