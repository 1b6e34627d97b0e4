"""A cheap look at many starting directions."""

from blockel.kernels.algebra import cholesky, copy, dot, forward_solve
from blockel.kernels.jit import entry_point
from blockel.kernels.layout import PEARSON, Floats, Model, Rows, Work
from blockel.kernels.sweep import FULL, sweep


@entry_point
def screen(
    rows: Rows, model: Model, state: Floats, work: Work, directions: Floats, gains: Floats
) -> None:
    """For each direction, the score statistic for moving gamma and beta away from `state`."""
    free, nothing, score = len(model.penalty) + len(rows.linear), work.gram[:0], work.vectors[0]
    for k in range(len(directions)):
        copy(state[free:], directions[k])
        sweep(rows, model, state, work, FULL, nothing, nothing)
        gains[k] = 0.0
        if cholesky(work.gram, work.factor, free):
            copy(score, work.gram[len(state) - 3][:free])
            forward_solve(work.factor, score, free)
            gains[k] = dot(score, score, free) * len(rows.response) / work.moments[PEARSON]
