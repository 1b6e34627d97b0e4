"""Matrix algebra, outside the kernels."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from blockel.errors import FitError
from blockel.kernels.dense import solve_positive
from blockel.kernels.layout import Floats


def symmetric(lower: Floats) -> Floats:
    """The matrix with this lower triangle."""
    return np.where(_lower_mask(len(lower)), lower, lower.T)


def block_diagonal(blocks: Sequence[Floats]) -> Floats:
    """As scipy.linalg.block_diag, which takes as long as a pass over small data."""
    if len(blocks) == 1:
        return blocks[0]
    shape = sum(len(block) for block in blocks), sum(block.shape[1] for block in blocks)
    matrix, row, column = np.zeros(shape), 0, 0
    for block in blocks:
        matrix[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return matrix


@cache
def _lower_mask(size: int) -> NDArray[np.bool_]:
    return np.tri(size, dtype=bool)


@cache
def _identity(size: int) -> Floats:
    return np.eye(size)


def inverse_root(information: Floats) -> Floats:
    """The inverse of the Cholesky factor, so that root.T @ root is the inverse."""
    columns = _identity(len(information)).copy()
    if solve_positive(information.copy(), columns, True):
        return columns.T
    raise FitError(
        "the information matrix is singular: columns are collinear with each other or with "
        "the curve, the outcome is separated, or eta is flat and determines no direction"
    )


def precision(covariance: Floats) -> Floats:
    """The inverse of a covariance, which has none if few subjects determine a coefficient."""
    if len(covariance) == 1 and 1e-150 < (variance := covariance.item()) < 1e150:
        return np.array([[1 / variance]])  # The commonest case, in a fifth of the time.
    inverse = _identity(len(covariance)).copy()
    if solve_positive(covariance.copy(), inverse, False):
        return inverse
    return np.asarray(np.linalg.pinv(covariance, hermitian=True), float)


def inner(left: Floats, right: Floats) -> float:
    """left @ right, with the same bits on every processor. BLAS does not give those."""
    return float(np.add.reduce(left * right))


def combined(weights: Floats, rows: Floats) -> Floats:
    """weights @ rows, likewise."""
    return np.add.reduce(weights[:, None] * rows)
