"""One pass over the data: the score, the information and the residual moments at a state."""

from blockel.kernels.algebra import add_gram, clear, copy, dot
from blockel.kernels.correlation import (
    lag_table,
    neighbour_products,
    pair_products,
    whiten_ar1,
    whiten_exchangeable,
)
from blockel.kernels.index import (
    add_curve,
    combine,
    extremes,
    locate,
    scatter_basis,
    span_polynomials,
    tangent_basis,
)
from blockel.kernels.jit import entry_point, kernel
from blockel.kernels.layout import (
    AR1,
    CHUNK_ROWS,
    EXCESS,
    EXCESS_WEIGHT,
    EXCHANGEABLE,
    HIGH,
    INDEPENDENCE,
    LOW,
    OVERDISPERSION,
    PADDING,
    PAIRS,
    PEARSON,
    RHO,
    Floats,
    Integers,
    Model,
    Rows,
    Work,
)
from blockel.kernels.links import excess_moments, standardise


@entry_point
def sweep(
    rows: Rows, model: Model, state: Floats, work: Work, scores: Floats, keep: Floats
) -> None:
    """Fill `work` at `state`.

    Where they have rows, `scores` receives each subject's score and `keep` the whitened design.
    """
    basis_size, size = len(model.penalty), len(state) - 3
    _prepare(rows, model, state, work)
    design = work.design if model.correlation == INDEPENDENCE else work.whitened
    subject, n_subjects = 0, len(rows.starts) - 1
    while subject < n_subjects:
        first, after = rows.starts[subject], subject + 1
        while after < n_subjects and rows.starts[after + 1] - first <= CHUNK_ROWS:
            after += 1
        starts = rows.starts[subject : after + 1]
        count = rows.starts[after] - first
        _fill_design(rows, model, state, work, first, count)
        _whiten(rows, model, state[RHO], work, starts, size)
        # Zeros pad the chunk to whole vectors.
        width = (count + PADDING - 1) // PADDING * PADDING
        for k in range(size + 1):
            clear(design[k][count:width])
        add_gram(work.gram, design, width)
        for k in range(len(scores)):
            _subject_sums(design[k], design[size], starts, scores[k][subject:], work.columns[0])
        for k in range(len(keep)):
            copy(keep[k][first:], design[k][:count])
        subject = after
    for i in range(basis_size):
        for k in range(basis_size):
            work.gram[i, k] += model.penalty[i, k]
            work.gram[size, i] -= model.penalty[i, k] * state[k]


@kernel
def _prepare(rows: Rows, model: Model, state: Floats, work: Work) -> None:
    basis_size = len(model.penalty)
    alpha = state[basis_size + len(rows.linear) : RHO]
    clear(work.gram.reshape(work.gram.size))
    clear(work.moments)
    clear(work.scale_values)
    combine(work.scale_values, rows.scale_index, alpha, 0)
    work.moments[LOW], work.moments[HIGH] = extremes(work.scale_values)
    tangent_basis(alpha, work.pivot, work.tangent)
    span_polynomials(state[:basis_size], model.pieces, model.spans, work.curve)
    if model.correlation == AR1:
        lag_table(state[RHO], rows.gaps, work.lags)


@kernel
def _fill_design(
    rows: Rows, model: Model, state: Floats, work: Work, first: int, count: int
) -> None:
    """The chunk's derivatives of the mean and its residuals, each over the standard deviation."""
    basis_size, p, stop = len(model.penalty), len(rows.linear), first + count
    position, slope = work.columns[0][:count], work.columns[1][:count]
    weight, residual = work.columns[2][:count], work.columns[3][:count]
    predictor = work.predictor[first:stop]
    scale = model.spans / (work.moments[HIGH] - work.moments[LOW])

    clear(position)
    combine(position, rows.index, state[basis_size + p : RHO], first)
    locate(position, work.moments[LOW], scale, model.spans, work.span)
    copy(predictor, rows.offset[first:stop])
    combine(predictor, rows.linear, state[basis_size : basis_size + p], first)
    add_curve(predictor, slope, position, work.span, work.curve)
    response = rows.response[first:stop]
    standardise(model.link, state[OVERDISPERSION], response, predictor, weight, residual)
    score, information = excess_moments(weight, residual)
    work.moments[EXCESS] += score
    work.moments[EXCESS_WEIGHT] += information
    _multiply(weight, rows.root_weight[first:], 1.0)

    for k in range(basis_size):
        clear(work.design[k][:count])
    scatter_basis(work.design, position, work.span, weight, model.pieces, work.columns[4:])
    for k in range(p):
        _product(work.design[basis_size + k], weight, rows.linear[k][first:])
    _multiply(slope, weight, scale)
    for k in range(len(rows.index) - 1):
        clear(position)
        combine(position, rows.index, work.tangent[k], first)
        _product(work.design[basis_size + p + k], slope, position)
    _product(work.design[len(state) - 3], residual, rows.root_weight[first:])


@kernel
def _whiten(rows: Rows, model: Model, rho: float, work: Work, starts: Integers, size: int) -> None:
    codes = rows.gap_code[starts[0] : starts[-1]]
    residual = work.design[size]
    work.moments[PEARSON] += dot(residual, residual, len(codes))
    if model.correlation == AR1:
        work.moments[PAIRS] += neighbour_products(residual, codes)
        whiten_ar1(work.design, work.whitened, size + 1, codes, work.lags, work.columns)
    elif model.correlation == EXCHANGEABLE:
        work.moments[PAIRS] += pair_products(residual, starts)
        whiten_exchangeable(work.design, work.whitened, size + 1, starts, rho)


@kernel
def _product(target: Floats, left: Floats, right: Floats) -> None:
    for j in range(len(left)):
        target[j] = left[j] * right[j]


@kernel
def _multiply(target: Floats, by: Floats, scale: float) -> None:
    for j in range(len(target)):
        target[j] *= scale * by[j]


@kernel
def _subject_sums(
    row: Floats, residual: Floats, starts: Integers, sums: Floats, running: Floats
) -> None:
    total = running[0] = 0.0
    for j in range(starts[-1] - starts[0]):
        total += row[j] * residual[j]
        running[j + 1] = total
    for i in range(len(starts) - 1):
        sums[i] = running[starts[i + 1] - starts[0]] - running[starts[i] - starts[0]]
