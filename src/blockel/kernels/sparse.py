"""The information and the scores, at a cost that does not grow with the basis.

In each row, only four of a curve's basis functions are not zero. Decorrelating would spread them,
so the whole inverse correlation goes on the other side of each product instead. That needs an
inverse that is tridiagonal, or diagonal less one term for each subject.

`Work.sums` collects the products. For the four functions from the k-th on, `sums[k]` has four
numbers for each of: the basis functions in the same row, those in the row before, and the rest of
the design. They do not overlap, since a processor is slow to add to part of what it just wrote.
"""

from blockel.kernels.algebra import add_products, clear, dot, pad
from blockel.kernels.correlation import (
    ar1_bands,
    exchangeable_inverse,
    subtract_totals,
    times_tridiagonal,
)
from blockel.kernels.jit import kernel, part
from blockel.kernels.lanes import Lanes, load, repeat, store, times, times_plus
from blockel.kernels.layout import (
    AR1,
    EXCHANGEABLE,
    POSITIVE,
    UNSIGNED,
    Floats,
    Integers,
    Model,
    Rows,
    Work,
)


@part
def is_sparse(rows: Rows, model: Model) -> bool:
    """Whether this module serves."""
    return model.correlation <= AR1 and len(rows.innovation_weight) == 0 and len(model.terms) > 0


@part
def apply_inverse(
    rows: Rows, model: Model, rho: float, work: Work, starts: Integers, first: int, size: int
) -> None:
    """As `decorrelate`, but with the whole inverse correlation, and for the rows from `first` on.

    Leaves the inverse's diagonal in `work.columns[0]`. `work.columns[1]` gets the band beside it,
    or else what is taken from each subject's block.
    """
    codes = rows.gap_code[starts[0] : starts[-1]]
    count, diagonal, other = len(codes), work.columns[0], work.columns[1]
    if model.correlation == AR1:
        ar1_bands(codes, work.lags, diagonal, other)
        for k in range(first, size + 1):
            times_tridiagonal(work.design[k][:count], work.decorrelated[k], diagonal, other)
        return
    own = exchangeable_inverse(starts, rho, other) if model.correlation == EXCHANGEABLE else 1.0
    for j in range(count):
        diagonal[j] = own
    if model.correlation == EXCHANGEABLE:
        subtract_totals(
            work.design[first : size + 1], work.decorrelated[first:], starts, own, other
        )


@part
def add_score(model: Model, work: Work, residual: Floats, size: int) -> None:
    """`residual` carries the inverse correlation. Rows take turns among four sums, for speed."""
    stride = 4 * work.sums.shape[1]
    for t in range(len(model.terms)):
        lead, basis = work.lead[t], work.bases[t]
        for j in range(len(residual)):
            _add(work.sums, lead[j] * stride + 4 * (j & 3), residual[j], load(basis, 4 * j))
    for k in range(len(model.penalty), size):
        work.gram[size, k] += dot(work.design[k], residual, len(residual))


@part
def finish_score(model: Model, work: Work, size: int) -> None:
    basis_size = len(model.penalty)
    for first in range(basis_size):
        for turn in range(4):
            for k in range(min(4, basis_size - first)):
                work.gram[size, first + k] += work.sums[first, turn, k]
            store(work.sums[first], 4 * turn, repeat(0.0))


@part
def add_information(model: Model, work: Work, solved: Floats, starts: Integers, size: int) -> None:
    """`solved` is from `apply_inverse`."""
    basis_size, count = len(model.penalty), starts[-1] - starts[0]
    rest, solved_rest = work.design[basis_size:], solved[basis_size:]
    others = size + 1 - basis_size
    width = pad(rest[:others], count)
    pad(solved_rest[:others], count)
    add_products(work.gram, basis_size, rest, solved_rest, others, width)
    for t in range(len(model.terms)):
        for u in range(len(model.terms)):
            once = solved_rest[: others if u == t else 0]
            _add_curve_products(work, t, u, once, count, model.correlation == AR1)
    if model.correlation == EXCHANGEABLE:
        totals, scaled, n = (
            work.design[:basis_size],
            work.decorrelated[:basis_size],
            len(starts) - 1,
        )
        sum_by_subject(work.lead, work.bases, work.ones, starts, totals, 0)
        for k in range(basis_size):
            for i in range(n):
                scaled[k, i] = -work.columns[1, i] * totals[k, i]
        pad(totals, n)
        add_products(work.between, 0, work.design, work.decorrelated, basis_size, pad(scaled, n))


@part
def finish_information(model: Model, work: Work, size: int) -> None:
    """Move `work.sums` to the lower triangle of `work.gram`, and leave them at zero."""
    basis_size, gram, halves = len(model.penalty), work.gram, work.halves
    for first in range(basis_size):
        sums = work.sums[first]
        for k in range(basis_size):
            same, before = 4 * k, 4 * (basis_size + 3 + k)
            half = times_plus(repeat(0.5), load(sums, same), load(sums, before))
            _add(halves[k], first, 1.0, half)
        for k in range(basis_size, size + 1):
            for lane in range(min(4, basis_size - first)):
                gram[k, first + lane] += sums[basis_size + 6 + k, lane]
    for i in range(basis_size):
        for k in range(i + 1):
            gram[i, k] = halves[i, k] + halves[k, i] + work.between[i, k]
    clear(work.sums.reshape(work.sums.size))
    clear(halves.reshape(halves.size))
    clear(work.between.reshape(work.between.size))


@kernel
def sum_by_subject(
    leads: Integers, bases: Floats, values: Floats, starts: Integers, target: Floats, first: int
) -> None:
    """Each subject's sum of `values` times each basis function, in the columns from `first` on."""
    n, stride, flat = len(starts) - 1, target.shape[1], target.reshape(target.size)
    for k in range(len(target)):
        clear(target[k][first : first + n])
    for t in range(len(leads)):
        lead, basis, row = leads[t], bases[t], 0
        for i in range(n):
            stop, last = starts[i + 1] - starts[0], len(flat) - stride + first + i
            while row < stop:
                j = row & UNSIGNED
                place, value = lead[j] * stride + first + i, values[j]
                for k in range(4):  # Past a basis of under four functions, this adds zero.
                    flat[min(place + k * stride, last) & POSITIVE] += value * basis[4 * j + k]
                row += 1


@part
def _add_curve_products(
    work: Work, curve: int, other: int, rest: Floats, count: int, has_band: bool
) -> None:
    """One curve's basis times another's, and times `rest`. In one loop, the additions overlap."""
    sums, diagonal, band = work.sums, work.columns[0], work.columns[1]
    lead, basis = work.lead[curve], work.bases[curve]
    other_lead, other_basis = work.lead[other], work.bases[other]
    stride, part_size = 4 * sums.shape[1], 4 * (len(sums) + 3)
    for j in range(count):
        block, own = lead[j] * stride, load(basis, 4 * j)
        place, weighed = block + 4 * other_lead[j], times(own, repeat(diagonal[j]))
        for k in range(4):
            _add(sums, place + 4 * k, other_basis[(4 * j + k) & UNSIGNED], weighed)
        if has_band and j:
            before = (j - 1) & UNSIGNED
            place, weighed = block + part_size + 4 * other_lead[before], times(own, repeat(band[j]))
            for k in range(4):
                _add(sums, place + 4 * k, other_basis[(4 * before + k) & UNSIGNED], weighed)
        for k in range(len(rest)):
            _add(sums, block + 2 * part_size + 4 * k, rest[k, j], own)


@part
def _add(target: Floats, position: int, scale: float, lanes: Lanes) -> None:
    store(target, position, times_plus(repeat(scale), lanes, load(target, position)))
