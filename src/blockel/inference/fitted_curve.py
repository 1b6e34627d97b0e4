"""The fitted curves, as linear functions of the coefficients."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from blockel.estimation.ties import carrier
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats


class FittedCurve(NamedTuple):
    """One curve of a fit.

    Attributes
    ----------
    positions
        Of its weights, among the coefficients.
    index_range
        The smallest and largest value of its index.
    edf, penalty
        For each level: the effective degrees of freedom, and the weight of the penalty.
    verdict
        "straight" if no bend was found, "bent" if one was but is in doubt, and "clear" if it is
        not. Empty if the method did not judge that.
    """

    positions: tuple[int, ...]
    index_range: tuple[float, float]
    basis_size: int
    edf: tuple[float, ...]
    penalty: tuple[float, ...]
    verdict: str = ""


def user_index(at: Linearisation, number: int) -> Floats:
    """One curve's index in each row, on the scale of the user's columns."""
    own = at.sample.columns[number]
    return at.sample.panel.index[:, own] @ at.coefficients[at.sample.p :][own]


def describe_curve(at: Linearisation, number: int) -> FittedCurve:
    curve, index = at.estimate.curves[number], user_index(at, number)
    return FittedCurve(
        tuple(at.sample.positions(number)),
        (float(index.min()), float(index.max())),
        curve.size,
        tuple(float(at.kept[block].sum()) for block in at.layout.levels[number]),
        curve.penalties,
        curve.verdict,
    )


def to_curve(
    at: Linearisation, number: int, group: int, shares: Floats, linear: ArrayLike | None = None
) -> Floats:
    """Takes gamma and standardised beta to one level of one curve.

    `shares` run from 0 to 1 over the range of the user's index. The curve that carries the
    intercept gains x'beta at the values `linear` of x, which are zero unless given.
    """
    sample, estimate, layout = at.sample, at.estimate, at.layout
    matrix = np.zeros((layout.linear.stop, len(shares)))
    if at.signs[number] < 0:
        shares = 1 - shares
    basis = estimate.curves[number].values(shares, at.index_ranges[number])
    matrix[layout.levels[number][group]] = basis.T
    if len(estimate.curves) > 1:
        matrix[layout.gamma] = at.centring @ matrix[layout.gamma]
    if number == carrier(sample.panel.curves):
        values = 0.0 if linear is None else np.asarray(linear, float)
        matrix[layout.beta] = ((values - sample.linear_centre) / sample.linear_scale)[:, None]
    return matrix
