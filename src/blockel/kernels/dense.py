"""Small jobs for Python code, where NumPy's cost for each call would exceed the work."""

import math

import numpy as np

from blockel.kernels.algebra import add_scaled, back_solve, cholesky, dot, forward_solve, summed
from blockel.kernels.index import extremes
from blockel.kernels.jit import entry_point
from blockel.kernels.layout import Floats


@entry_point
def solve_positive(matrix: Floats, rights: Floats, halfway: bool) -> bool:
    """Solve for each row of `rights` in place; if `halfway`, with the Cholesky factor alone.

    Reads the lower triangle of `matrix` and overwrites it. False if it is not positive definite.
    """
    if not cholesky(matrix, matrix, len(matrix)):
        return False
    for k in range(len(rights)):
        forward_solve(matrix, rights[k], len(matrix))
        if not halfway:
            back_solve(matrix, rights[k], len(matrix))
        if not math.isfinite(dot(rights[k], rights[k], len(matrix))):
            return False
    return True


@entry_point
def secant_update(hessian: Floats, move: Floats, change: Floats, scratch: Floats) -> None:
    """The BFGS update, with Powell's damping to keep the matrix positive definite."""
    size, expected, damped = len(move), scratch[0], scratch[1]
    for k in range(size):
        expected[k] = dot(hessian[k], move, size)
    predicted, seen = dot(expected, move, size), dot(change, move, size)
    if not predicted > 1e-8:
        return
    share = 0.8 * predicted / (predicted - seen) if seen < 0.2 * predicted else 1.0
    for k in range(size):
        damped[k] = share * change[k] + (1 - share) * expected[k]
    for k in range(size):
        add_scaled(hessian[k], damped[k] / max(seen, 0.2 * predicted), damped, size)
        add_scaled(hessian[k], -expected[k] / predicted, expected, size)


@entry_point
def round_to_share(values: Floats, usual: float, share: float) -> None:
    """Round each value to `share` of the power of two below it, or below a larger `usual`."""
    for j in range(len(values)):
        exponent = np.float64(max(abs(values[j]), usual, 1e-280)).view(np.int64) >> 52
        unit = share * np.int64(exponent << 52).view(np.float64)
        values[j] = np.rint(values[j] / unit) * unit + 0.0  # No negative zero.


@entry_point
def standardise_rows(values: Floats, centre: Floats, scale: Floats) -> int:
    """Give each row mean zero and variance one. Returns the first constant row, or -1."""
    size = values.shape[1]
    for k in range(len(values)):
        row = values[k]
        low, high = extremes(row)
        if low == high:
            return k
        mean = centre[k] = summed(row) / size
        for j in range(size):
            row[j] -= mean
        spread = scale[k] = math.sqrt(dot(row, row, size) / size)
        for j in range(size):
            row[j] /= spread
    return -1
