"""The two biases of a penalised curve, as random errors. No resample shows them: all share them.

Each function gives rows in the solver's coordinates. An error is their sum with independent
standard normal multipliers.
"""

from collections.abc import Sequence

import numpy as np

from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.stable.curve_strength import curve_strength
from blockel.stable.smoothing import WorkingModel

# At most this share of the curve is put down to the search for a direction.
LARGEST_EXCESS = 0.7


def smoothing_bias(at: Linearisation, rise: float, numbers: Sequence[int]) -> Floats:
    """What the penalty would cause if eta were a random rough curve.

    The curve's bends have the variance that a lighter penalty implies, `rise` above the best in
    -2 log REML: where the data are weak, REML smooths too much.
    """
    if not numbers:
        return np.empty((0, at.size))
    working, rows = WorkingModel(at.sample, at.estimate), []
    for number in numbers:
        curve = at.estimate.curves[number]
        from_bends = np.linalg.pinv(curve.differences).T
        for level, smoothing in enumerate(working.smoothings(number)):
            spread = np.sqrt(smoothing.dispersion / smoothing.lightest_penalty(rise))
            pull = spread * from_bends @ curve.penalty_matrix(level)
            rows.append(pull @ at.inverse[smoothing.block])
    return np.concatenate(rows)


def search_bias(at: Linearisation) -> Floats:
    """Each free coordinate of alpha was turned to make its curve as strong as possible."""
    curves = at.estimate.curves
    searched = [number for number, curve in enumerate(curves) if curve.width > 1]
    rows = np.zeros((len(searched), at.size))
    for row, number in zip(rows, searched, strict=True):
        shape, statistic, *_ = curve_strength(at, number)
        excess = min((curves[number].width - 1) / statistic, LARGEST_EXCESS)
        row[at.layout.curves[number]] = excess * shape
    return rows
