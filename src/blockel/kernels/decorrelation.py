"""The residual moments of a chunk, and its design without the working correlation."""

from blockel.kernels.algebra import dot, multiply, product
from blockel.kernels.correlation import (
    ar1_multipliers,
    decorrelate_ar1,
    exchangeable_root,
    lag_table,
    neighbour_moments,
    pair_products,
    subject_moments,
    subtract_totals,
)
from blockel.kernels.jit import part
from blockel.kernels.layout import (
    AR1,
    EXCHANGEABLE,
    MIXED,
    PAIRED_SQUARES,
    PAIRS,
    PEARSON,
    UNSTRUCTURED,
    Integers,
    Model,
    Rows,
    Work,
)
from blockel.kernels.sequential import (
    decay_table,
    decorrelate_mixed,
    decorrelate_unstructured,
    kalman_gains,
)


@part
def prepare_decorrelation(rows: Rows, model: Model, rho: float, work: Work) -> None:
    if len(rows.gaps) == 0:
        return
    if model.correlation == AR1:
        lag_table(rho, rows.gaps, work.lags)
    elif model.correlation == MIXED:
        decay_table(model.mixture[3], rows.gaps, work.lags)


@part
def add_moments(rows: Rows, model: Model, work: Work, starts: Integers, size: int) -> None:
    """The products of pairs serve only rows without sampling or dropout weights."""
    codes = rows.gap_code[starts[0] : starts[-1]]
    count, residual = len(codes), work.design[size]
    late, weighted = rows.innovation_weight[starts[0] : starts[-1]], residual
    if len(late):
        weighted = work.columns[0]
        product(weighted, late, residual)
    work.moments[PEARSON] += dot(weighted, weighted, count)
    if not model.pair_moments:
        return
    if model.correlation == AR1:
        products, squares = neighbour_moments(residual, codes, work.columns[0], work.columns[1])
        work.moments[PAIRS] += products
        work.moments[PAIRED_SQUARES] += squares
    elif model.correlation == EXCHANGEABLE and model.confined:
        products, squares = subject_moments(residual, starts)
        work.moments[PAIRS] += products
        work.moments[PAIRED_SQUARES] += squares
    elif model.correlation == EXCHANGEABLE:
        work.moments[PAIRS] += pair_products(residual, starts)


@part
def decorrelate(
    rows: Rows, model: Model, rho: float, work: Work, starts: Integers, size: int
) -> None:
    """Decorrelate the design into `work.decorrelated`. Under independence it stays where it is."""
    codes = rows.gap_code[starts[0] : starts[-1]]
    count, own, previous = len(codes), work.columns[0], work.columns[1]
    source, target = work.design[: size + 1], work.decorrelated
    if model.correlation == AR1:
        ar1_multipliers(codes, work.lags, own, previous)
        for k in range(len(source)):
            decorrelate_ar1(source[k][:count], target[k], own, previous)
    elif model.correlation == EXCHANGEABLE:
        subtract_totals(source, target, starts, exchangeable_root(starts, rho, own), own)
    elif model.correlation == MIXED:
        kalman_gains(model.mixture, codes, work.lags, work.columns)
        for k in range(len(source)):
            decorrelate_mixed(source[k], target[k], codes, work.columns)
    elif model.correlation == UNSTRUCTURED:
        decorrelate_unstructured(model, rows.time, starts, source, target, work.visit_factor)
    else:
        target = work.design
    if len(rows.innovation_weight):
        for k in range(len(source)):
            multiply(target[k][:count], rows.innovation_weight[starts[0] :], 1.0)
