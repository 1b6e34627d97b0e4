"""Small dense linear algebra. At these sizes a call to BLAS costs more than the arithmetic."""

import math

from blockel.kernels.jit import kernel
from blockel.kernels.lanes import load, plus, repeat, store, times_plus, total
from blockel.kernels.layout import POSITIVE, Floats


@kernel
def dot(left: Floats, right: Floats, size: int) -> float:
    found, whole = 0.0, size & -8
    if whole:
        first = second = repeat(0.0)
        for j in range(0, whole, 8):
            first = times_plus(load(left, j), load(right, j), first)
            second = times_plus(load(left, j + 4), load(right, j + 4), second)
        found = total(plus(first, second))
    while whole < size:
        found += left[whole & POSITIVE] * right[whole & POSITIVE]
        whole += 1
    return found


@kernel
def summed(values: Floats) -> float:
    lanes, whole = repeat(0.0), len(values) & -4
    for j in range(0, whole, 4):
        lanes = plus(load(values, j), lanes)
    found = total(lanes)
    for j in range(whole, len(values)):
        found += values[j]
    return found


@kernel
def add_scaled(target: Floats, scale: float, source: Floats, size: int) -> None:
    for j in range(size):
        target[j] += scale * source[j]


@kernel
def multiply(target: Floats, by: Floats, scale: float) -> None:
    for j in range(len(target)):
        target[j] *= scale * by[j]


@kernel
def product(target: Floats, left: Floats, right: Floats) -> None:
    for j in range(len(left)):
        target[j] = left[j] * right[j]


@kernel
def copy(target: Floats, source: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@kernel
def clear(target: Floats) -> None:
    for j in range(len(target)):
        target[j] = 0.0


@kernel
def normalise(vector: Floats) -> None:
    length = math.sqrt(dot(vector, vector, len(vector)))
    for j in range(len(vector)):
        vector[j] /= length


@kernel
def cholesky(matrix: Floats, factor: Floats, size: int) -> bool:
    """Factor a leading block from its lower triangle; false if it is numerically singular.

    The diagonal of `factor` holds reciprocals, so that solving needs no division.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j] - dot(factor[i], factor[j], j)
            if j < i:
                factor[i, j] = rest * factor[j, j]
            elif rest > 1e-14 * matrix[i, i]:
                factor[i, i] = 1.0 / math.sqrt(rest)
            else:
                return False
    return True


@kernel
def forward_solve(factor: Floats, vector: Floats, size: int) -> None:
    for i in range(size):
        vector[i] = (vector[i] - dot(factor[i], vector, i)) * factor[i, i]


@kernel
def back_solve(factor: Floats, vector: Floats, size: int) -> None:
    for i in range(size - 1, -1, -1):
        solved = vector[i] * factor[i, i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= factor[i, k] * solved


@kernel
def pad(matrix: Floats, count: int) -> int:
    """Put zeros after the first `count` columns, up to whole vectors. Returns that width."""
    for k in range(len(matrix)):
        store(matrix[k], count, repeat(0.0))
    return (count + 3) & -4


@kernel
def add_products(
    gram: Floats, first: int, left: Floats, right: Floats, height: int, width: int
) -> None:
    """Add left @ right.T to the lower triangle from `first` on, in tiles that stay in registers.

    The tiles reach up to three rows past `height`.
    """
    for i in range(0, height, 2):
        upper, lower = left[i], left[i + 1]
        for k in range(0, i + 2, 4):
            a, b, c, d = right[k], right[k + 1], right[k + 2], right[k + 3]
            ua = ub = uc = ud = la = lb = lc = ld = repeat(0.0)
            for j in range(0, width, 4):
                above, below = load(upper, j), load(lower, j)
                ua, la = times_plus(above, load(a, j), ua), times_plus(below, load(a, j), la)
                ub, lb = times_plus(above, load(b, j), ub), times_plus(below, load(b, j), lb)
                uc, lc = times_plus(above, load(c, j), uc), times_plus(below, load(c, j), lc)
                ud, ld = times_plus(above, load(d, j), ud), times_plus(below, load(d, j), ld)
            for column, (above, below) in enumerate(((ua, la), (ub, lb), (uc, lc), (ud, ld))):
                gram[first + i, first + k + column] += total(above)
                gram[first + i + 1, first + k + column] += total(below)
