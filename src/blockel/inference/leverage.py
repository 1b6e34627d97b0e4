"""What changes when a block's own leverage is taken out (Mancl and DeRouen, 2001)."""

from typing import NamedTuple

import numpy as np

from blockel.kernels.deletion import deletion_steps
from blockel.kernels.layout import Floats, Integers

BULK = 0.8


class Leverage(NamedTuple):
    """The results of one pass over the design.

    Attributes
    ----------
    steps
        Each block's influence without its leverage, on the last coordinates or on all.
    products
        The sum over blocks of the plain influence times that one, on all coordinates.
    effective_blocks
        For each coefficient, how many blocks carry its variance, by the design alone.
    """

    steps: Floats
    products: Floats
    effective_blocks: Floats


def without_leverage(scores: Floats, design: Floats, starts: Integers, root: Floats) -> Floats:
    """(H - H_i)^-1 times each row of `scores`, where root.T @ root is the inverse of H."""
    steps = scores @ root.T
    deletion_steps(design.T @ root.T, starts, steps, np.empty((len(root) + 1, len(root))))
    return steps @ root


def count_effective_blocks(shares: Floats) -> Floats:
    """For each row, how many equal shares would need as many to make up the bulk of the total."""
    running = np.zeros((len(shares), shares.shape[1] + 1))
    np.cumsum(np.sort(shares)[:, ::-1], axis=1, out=running[:, 1:])
    counts = np.arange(float(running.shape[1]))
    return np.array([np.interp(BULK * each[-1], each, counts) for each in running]) / BULK
