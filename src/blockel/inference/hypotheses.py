"""Check a hypothesis, and leave out the weights that the unit length already fixes."""

from collections.abc import Mapping, Sequence

import numpy as np

from blockel.errors import InputError
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats


def free_positions(
    at: Linearisation, positions: Sequence[int], sizes: Floats | None = None
) -> list[int]:
    """The positions, less the largest weight of each curve that has all of its own among them."""
    last = len(at.coefficients) - 1
    if not positions or any(k not in range(last + 1) for k in positions):
        raise InputError(f"name at least one position, each from 0 to {last}")
    free, sizes = list(positions), np.abs(at.coefficients) if sizes is None else sizes
    for own in _whole_curves(at, positions):
        if len(own) == 1:
            raise InputError("an index of one column has the coefficient 1, which is not estimated")
        free.remove(max(own, key=sizes.__getitem__))
    return free


def checked(at: Linearisation, values: Mapping[int, float]) -> tuple[list[int], Floats]:
    """The free positions in rising order, and their values."""
    positions, p = sorted(values), at.sample.p
    free_positions(at, positions)
    null, agreement = np.zeros((2, len(at.coefficients)))
    null[list(values)] = list(values.values())
    if not np.isfinite(null).all():
        raise InputError("the values to test must be finite")
    whole = _whole_curves(at, positions)
    for columns in at.sample.columns:
        own = slice(p + columns.start, p + columns.stop)
        alpha, is_whole = null[own], range(own.start, own.stop) in whole
        if alpha @ alpha > 1 + 1e-6 or (is_whole and alpha @ alpha < 1 - 1e-6):
            raise InputError("the index coefficients have unit length, which these values deny")
        agreement[own] = alpha * at.coefficients[own] * at.sample.index_scale[columns] ** 2
        if is_whole and agreement[own].sum() < 0:
            # alpha and -alpha are one model; take the one on the estimate's side.
            null[own], agreement[own] = -alpha, -agreement[own]
    free = free_positions(at, positions, agreement)
    return free, null[free]


def _whole_curves(at: Linearisation, positions: Sequence[int]) -> list[range]:
    curves = map(at.sample.positions, range(len(at.sample.columns)))
    return [own for own in curves if set(positions).issuperset(own)]
