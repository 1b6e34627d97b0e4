"""Refits on bootstrap samples, which are given as subject weights."""

import math

from blockel.kernels.jit import entry_point, kernel
from blockel.kernels.layout import POSITIVE, Floats, Integers, Model, Rows, Work
from blockel.kernels.solve import Control, solve


@entry_point
def refit(
    rows: Rows,
    model: Model,
    states: Floats,
    work: Work,
    controls: tuple[Control, ...],
    counts: Integers,
    spare: Rows,
    passes: Integers,
) -> None:
    """Move each row of `states` to the root for that row of `counts`.

    `passes` receives the passes taken, negated where the solver did not converge.
    """
    for b in range(len(states)):
        drawn = _gather(rows, counts[b], spare)
        total, converged = 0, False
        for control in controls:
            converged, taken = solve(drawn, model, states[b], work, control)
            total += taken
            if converged:
                break
        passes[b] = total if converged else -total


@kernel
def _gather(rows: Rows, counts: Integers, spare: Rows) -> Rows:
    """Pack the subjects that were drawn into `spare`. The index keeps the scale of all rows."""
    picked, subjects, size = spare.gap_code, 0, 0
    for i in range(len(counts)):
        if counts[i]:
            root = math.sqrt(counts[i])
            for row in range(rows.starts[i], rows.starts[i + 1]):
                picked[size], spare.root_weight[size] = row, root * rows.root_weight[row]
                size += 1
            subjects += 1
            spare.starts[subjects] = size
    picked = picked[:size]
    _take(spare.response, rows.response, picked)
    _take(spare.offset, rows.offset, picked)
    _take(spare.time, rows.time, picked)
    _take(spare.innovation_weight, rows.innovation_weight, picked)
    for k in range(len(rows.linear)):
        _take(spare.linear[k], rows.linear[k], picked)
    for k in range(len(rows.index)):
        _take(spare.index[k], rows.index[k], picked)
    for k in range(len(rows.by)):
        _take(spare.by[k], rows.by[k], picked)
    _take(spare.gap_code, rows.gap_code, picked)  # Last, since it overwrites `picked`.
    return Rows(
        spare.response[:size],
        spare.linear,
        spare.index,
        spare.offset,
        spare.root_weight,
        spare.starts[: subjects + 1],
        spare.gap_code,
        rows.gaps,
        rows.gap_counts,
        rows.scale_index,
        spare.time,
        spare.innovation_weight,
        spare.by,
    )


@kernel
def _take(target: Floats | Integers, source: Floats | Integers, picked: Integers) -> None:
    for j in range(len(picked) if len(source) else 0):
        target[j] = source[picked[j] & POSITIVE]
