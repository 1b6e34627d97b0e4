"""The weight of one roughness penalty in a linear model, by restricted maximum likelihood."""

import numpy as np

from blockel.estimation.matrices import inverse_root
from blockel.kernels.layout import Floats

# Candidates for the logarithm of the weight, relative to the information on one coefficient.
_GRID = np.linspace(-14.0, 14.0, 113)
_WEIGHTS = np.exp(_GRID)[:, None]
# A bend with less than this share of information lies where there are no data.
UNSEEN = 1e-8


class Bends:
    """The penalised part of a model, as *bends* from the smoothest to the roughest.

    They are independent both in the data and in the penalty (the Demmler-Reinsch basis), so every
    weight can be judged at once.

    Attributes
    ----------
    vectors
        The coefficients of each bend, one in each row.
    seen
        The information on each.
    """

    def __init__(self, information: Floats, roughness: Floats, block: slice) -> None:
        """`roughness` penalises the coefficients in `block`, and leaves a straight line alone."""
        self.unit = float(information[block, block].trace() / (roughness.trace() or 1.0))
        penalty = np.zeros_like(information)
        penalty[block, block] = self.unit * roughness
        root = inverse_root(information + penalty)
        share, vectors = np.linalg.eigh(root @ penalty @ root.T)
        first = len(information) - len(roughness) + 2
        self.vectors, self._share = vectors.T[first:] @ root, share[first:]
        self.seen = np.maximum(1 - self._share, 0.0)

    def kept(self, penalty: float) -> Floats:
        """The share of each bend that a weight leaves."""
        return self.seen / (self.seen + penalty / self.unit * self._share)

    def criterion(self, scores: Floats, dispersion: float) -> Floats:
        """-2 log REML on the grid, up to a constant, given the scores at zero coefficients."""
        diagonal = self.seen + _WEIGHTS * self._share
        explained = (self.vectors @ scores) ** 2 / dispersion / diagonal
        return (np.log(diagonal / _WEIGHTS) - explained).sum(axis=1)

    def best(self, criterion: Floats) -> float:
        """The best weight, placed between the grid's points by a parabola."""
        best = int(np.argmin(criterion))
        place = _GRID[best]
        if 0 < best < len(_GRID) - 1:
            before, here, after = criterion[best - 1 : best + 2]
            place += (_GRID[1] - _GRID[0]) * (before - after) / (2 * (before - 2 * here + after))
        return float(self.unit * np.exp(place))

    def lightest(self, criterion: Floats, rise: float) -> float:
        """The smallest weight at which the criterion is within `rise` of its minimum."""
        limit = criterion.min() + rise
        inside = int(np.argmax(criterion <= limit))
        pair = [inside, max(inside - 1, 0)]
        return float(self.unit * np.exp(np.interp(limit, criterion[pair], _GRID[pair])))
