"""One pass over the data: the score, the information and the residual moments at a state."""

import numpy as np

from blockel.kernels.algebra import (
    add_products,
    add_scaled,
    clear,
    copy,
    dot,
    multiply,
    pad,
    product,
)
from blockel.kernels.curve_rows import add_curves, fill_bases, fill_turns, prepare_curves
from blockel.kernels.decorrelation import add_moments, decorrelate, prepare_decorrelation
from blockel.kernels.index import combine, scatter_basis
from blockel.kernels.jit import entry_point, kernel, part
from blockel.kernels.layout import (
    CHUNK_ROWS,
    EXCESS,
    EXCESS_WEIGHT,
    INDEPENDENCE,
    OVERDISPERSION,
    RHO,
    UNSIGNED,
    Floats,
    Integers,
    Model,
    Rows,
    Work,
)
from blockel.kernels.links import excess_moments, standardise
from blockel.kernels.sparse import (
    add_information,
    add_score,
    apply_inverse,
    finish_information,
    finish_score,
    is_sparse,
    sum_by_subject,
)

# A plain True would be a type of its own to numba, and compile `sweep` a second time.
FULL: bool = np.True_  # type: ignore[assignment]


@entry_point
def sweep(
    rows: Rows, model: Model, state: Floats, work: Work, full: bool, scores: Floats, keep: Floats
) -> None:
    """Fill `work` at `state`. Unless `full`, the information is skipped, which halves the cost.

    Where they have rows, `scores` receives each subject's score and `keep` the decorrelated design.
    """
    basis_size, size = len(model.penalty), dimension(model, state)
    clear(work.gram.reshape(work.gram.size))
    clear(work.moments)
    prepare_curves(rows, model, state, work)
    prepare_decorrelation(rows, model, state[RHO], work)
    design = work.design if model.correlation == INDEPENDENCE else work.decorrelated
    sparsely = is_sparse(rows, model) and len(keep) == 0
    subject, n_subjects = 0, len(rows.starts) - 1
    while subject < n_subjects:
        first, after = rows.starts[subject], subject + 1
        while after < n_subjects and rows.starts[after + 1] - first <= CHUNK_ROWS:
            after += 1
        starts = rows.starts[subject : after + 1]
        count = rows.starts[after] - first
        _fill_design(rows, model, state, work, first, count)
        add_moments(rows, model, work, starts, size)
        if sparsely:
            lowest = basis_size if full else size
            apply_inverse(rows, model, state[RHO], work, starts, lowest, size)
            if not full:
                add_score(model, work, design[size][:count], size)
            else:
                add_information(model, work, design, starts, size)
            if len(scores):
                spline, rest = scores[:basis_size], scores[basis_size:]
                sum_by_subject(work.lead, work.bases, design[size], starts, spline, subject)
                _subject_scores(work.design[basis_size:], design[size], starts, rest, subject)
        else:
            _spread_bases(model, work, count)
            decorrelate(rows, model, state[RHO], work, starts, size)
            if full:
                add_products(work.gram, 0, design, design, size + 1, pad(design[: size + 1], count))
            else:
                for k in range(size):
                    work.gram[size, k] += dot(design[k], design[size], count)
            _subject_scores(design, design[size], starts, scores, subject)
            for k in range(len(keep)):
                copy(keep[k][first - rows.starts[0] :], design[k][:count])
        subject = after
    if sparsely and full:
        finish_information(model, work, size)
    elif sparsely:
        finish_score(model, work, size)
    for i in range(basis_size):
        if full:
            add_scaled(work.gram[i], 1.0, model.penalty[i], i + 1)
        work.gram[size, i] -= dot(model.penalty[i], state, basis_size)


@part
def dimension(model: Model, state: Floats) -> int:
    """The number of free coefficients, and so the design's row for the residual."""
    return len(state) - 2 - len(model.terms)


@part
def _fill_design(
    rows: Rows, model: Model, state: Floats, work: Work, first: int, count: int
) -> None:
    """The chunk's derivatives of the mean and its residuals, each over the standard deviation."""
    basis_size, p, stop = len(model.penalty), len(rows.linear), first + count
    weight, residual = work.columns[2][:count], work.columns[3][:count]
    predictor = work.predictor[first:stop]

    copy(predictor, rows.offset[first:stop])
    combine(predictor, rows.linear, state[basis_size : basis_size + p], first)
    add_curves(rows, model, state[basis_size + p : RHO], work, first, predictor)
    response = rows.response[first:stop]
    standardise(model.link, state[OVERDISPERSION], response, predictor, weight, residual)
    if model.excess_moments:
        root = work.columns[4][:count]
        copy(root, rows.root_weight[first:stop])
        if len(rows.innovation_weight):
            multiply(root, rows.innovation_weight[first:], 1.0)
        score, information = excess_moments(weight, residual, root, work.columns[0])
        work.moments[EXCESS] += score
        work.moments[EXCESS_WEIGHT] += information
    multiply(weight, rows.root_weight[first:], 1.0)

    fill_bases(rows, model, work, first, weight)
    for k in range(p):
        product(work.design[basis_size + k], weight, rows.linear[k][first:])
    fill_turns(rows, model, work, first, weight)
    product(work.design[dimension(model, state)], residual, rows.root_weight[first:])


@part
def _spread_bases(model: Model, work: Work, count: int) -> None:
    """The design's rows for gamma."""
    basis = work.design[: len(model.penalty)]
    for k in range(len(basis)):
        clear(basis[k][:count])
    for t in range(len(model.terms)):
        scatter_basis(basis, work.lead[t][:count], work.bases[t])


@kernel
def _subject_scores(
    design: Floats, residual: Floats, starts: Integers, scores: Floats, subject: int
) -> None:
    """Four coefficients at a time, so that no sum waits for the one before."""
    for k in range(0, len(scores), 4):
        a, b, c, d = design[k], design[k + 1], design[k + 2], design[k + 3]
        row = 0
        for i in range(len(starts) - 1):
            sa = sb = sc = sd = 0.0
            while row < starts[i + 1] - starts[0]:
                j = row & UNSIGNED
                sa, sb = sa + a[j] * residual[j], sb + b[j] * residual[j]
                sc, sd = sc + c[j] * residual[j], sd + d[j] * residual[j]
                row += 1
            for place, total in enumerate((sa, sb, sc, sd)):
                if k + place < len(scores):
                    scores[k + place, subject + i] = total
