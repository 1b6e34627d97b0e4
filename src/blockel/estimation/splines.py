"""B-splines on equally spaced knots over [0, 1].

The knots run on past both ends, so every basis function is a shift of one shape. They span the
same space as the usual clamped basis, and a straight line has no second differences.
"""

from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from blockel.estimation.matrices import combined
from blockel.kernels.dense import solve_positive
from blockel.kernels.layout import Floats

# Row k holds the coefficients of 1, t, t^2, t^3 in the k-th function that is not zero on a span.
_PIECES = {
    1: np.array([[1, -1, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]) / 1,
    2: np.array([[1, -2, 1, 0], [1, 2, -2, 0], [0, 0, 1, 0], [0, 0, 0, 0]]) / 2,
    3: np.array([[1, -3, 3, -1], [4, 0, -6, 3], [1, 3, 3, -3], [0, 0, 0, 1]]) / 6,
}


def degree(basis_size: int) -> int:
    """Cubic, except that two or three functions give a line or a parabola."""
    return min(3, basis_size - 1)


def spans(basis_size: int) -> int:
    return basis_size - degree(basis_size)


def pieces(basis_size: int) -> Floats:
    return _PIECES[degree(basis_size)]


def basis(points: Floats, basis_size: int) -> Floats:
    """The basis at points of [0, 1], one row for each point."""
    scaled = points * spans(basis_size)
    span = np.minimum(scaled.astype(int), spans(basis_size) - 1)
    values = polyval(scaled - span, pieces(basis_size).T).T
    matrix = np.zeros((len(points), basis_size))
    for k in range(degree(basis_size) + 1):
        matrix[np.arange(len(points)), span + k] = values[:, k]
    return matrix


@cache
def roughness(basis_size: int) -> Floats:
    """The matrix of the sum of squared second differences of the coefficients."""
    differences = np.diff(np.eye(basis_size), 2, axis=0)
    return differences.T @ differences


@cache
def conversion(old_size: int, new_size: int) -> Floats:
    """Maps coefficients to those of the nearest curve in another basis."""
    grid = np.linspace(0, 1, 4 * max(old_size, new_size))
    new, old = basis(grid, new_size), basis(grid, old_size)
    # Least squares without LAPACK, whose last digits vary by processor.
    products, found = (
        np.array([combined(column, new) for column in each.T]) for each in (new, old)
    )
    solve_positive(products, found, False)
    return found.T
