"""How clearly a curve stands out from a flat one."""

from typing import NamedTuple

import numpy as np

from blockel.estimation.matrices import precision
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats


class CurveStrength(NamedTuple):
    """A curve less the constants of its levels.

    Attributes
    ----------
    shape
        As the curve's part of gamma.
    statistic
        Wald's robust statistic for its size.
    bends
        The effective degrees of freedom beyond a straight line in each level.
    growth
        Takes a change in that part to the relative change in its size.
    """

    shape: Floats
    statistic: float
    bends: float
    growth: Floats


def curve_strength(at: Linearisation, number: int) -> CurveStrength:
    estimate = at.estimate
    curve, block = estimate.curves[number], estimate.layout.curves[number]
    first, gamma = at.layout.linear.stop, estimate.gamma[block]
    # The information on this curve, with beta and the other curves unknown.
    information = precision(precision(at.information[:first, :first])[block, block])
    constants = np.repeat(np.eye(curve.levels), curve.size, axis=1)
    weighed = constants @ information
    shape = gamma - precision(weighed @ constants.T) @ (weighed @ gamma) @ constants
    contrast = information @ shape
    variance = contrast @ at.leverage.products[block, block] @ contrast
    bends = sum(
        curve.size - 2 - np.vdot(at.inverse[own, own], curve.penalty_matrix(level))
        for level, own in enumerate(estimate.layout.levels[number])
    )
    size = contrast @ shape
    statistic = float(size**2 / abs(variance)) + 1e-12
    return CurveStrength(shape, statistic, max(bends, 0.0), contrast / (size or 1.0))
