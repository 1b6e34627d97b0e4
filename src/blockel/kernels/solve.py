"""Solve the estimating equations by accelerated Fisher scoring."""

import math
from typing import NamedTuple

from blockel.kernels.algebra import (
    add_scaled,
    back_solve,
    cholesky,
    clear,
    copy,
    dot,
    forward_solve,
)
from blockel.kernels.anderson import accelerate, remember
from blockel.kernels.correlation import HIGHEST_RHO, confined_rho, moment_rho
from blockel.kernels.curves import choose_pivots, normalise_each
from blockel.kernels.jit import entry_point, part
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
from blockel.kernels.sweep import FULL, sweep

# Binary outcomes fitted this closely are separated. There is no root, and going on would only
# take the information to zero.
SEPARATED = 1e-4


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
    start = len(model.penalty) + len(rows.linear)
    origin, plain, step = work.vectors[0], work.vectors[1], work.vectors[2]
    residual, score = work.vectors[3], work.vectors[4]
    nothing = work.gram[:0]
    if control.free > start:
        choose_pivots(model.terms, state[start:RHO], work.pivot)
    full = FULL
    sweep(rows, model, state, work, full, nothing, nothing)
    passes, remembered, last_distance = 1, 0, math.inf
    while True:
        pearson = work.moments[PEARSON]
        dispersion = max(pearson / len(rows.response), 1e-200)
        if dispersion < SEPARATED and LOGIT <= model.link <= CLOGLOG:
            return False, passes
        if full and not cholesky(work.gram, work.factor, control.free):
            return False, passes
        _plain_step(rows, model, state, work, control, dispersion, plain, residual)
        copy(origin, state)
        distance = dot(residual, residual, len(residual))
        if distance < control.tolerance:
            _move(state, origin, plain, 1.0, start, model)
            return True, passes
        if passes >= control.max_passes or not math.isfinite(distance):
            return False, passes

        # Near the root, the old information serves for as long as progress is quick.
        full = distance > control.mix_below or distance > 0.3 * last_distance
        last_distance = distance
        _state_score(work, start, score)
        slack = dispersion * (residual[RHO] ** 2 + residual[OVERDISPERSION] ** 2)
        for k in range(len(plain)):
            plain[k] *= control.damping
        copy(step, plain)
        if distance < control.mix_below:
            remember(work.history, remembered, state, plain, residual)
            remembered += 1
            accelerate(work.history, remembered, work.mixing, step)
            # Mixing is drawn to saddle points too; only steps along the score are taken.
            if not dot(score, step, len(step)) > -slack:
                copy(step, plain)
                remember(work.history, 0, state, plain, residual)
                remembered = 1
        else:
            remembered = 0

        # There is no likelihood to climb, so a step is judged by the score at its far end.
        ahead = abs(dot(score, step, len(step))) + slack
        turn = math.sqrt(dot(step[start:], step[start:], len(rows.index)))
        length = min(1.0, control.max_turn / (turn + 1e-300))
        while True:
            _move(state, origin, step, length, start, model)
            sweep(rows, model, state, work, full, nothing, nothing)
            passes += 1
            _state_score(work, start, score)
            behind = -dot(score, step, len(step))
            if behind < ahead and work.moments[PEARSON] < 3.0 * pearson:
                break
            if passes >= control.max_passes:
                copy(state, origin)
                return False, passes
            length *= max(0.1, ahead / (ahead + behind)) if behind > ahead else 0.3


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
