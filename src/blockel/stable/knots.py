"""B-splines whose knots follow the data, and that continue as straight lines past the ends."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from blockel.estimation.splines import degree, spans
from blockel.kernels.knots import knotted_pieces, knotted_values, place_knots
from blockel.kernels.layout import Floats

# The density is read from this many quantiles for each knot span.
SLICES_PER_SPAN = 3
# No slice counts for more than this many typical ones, or empty tails would take the knots.
HEAVIEST = 4.0
# The penalty treats no span as wider than this many typical ones, which stiffens thin tails.
WIDEST = 1.5


@dataclass(frozen=True, eq=False)
class KnottedBasis:
    """`size` B-splines on `knots`, which include both ends."""

    size: int
    knots: Floats

    @classmethod
    def place(cls, index: Floats, size: int) -> "KnottedBasis":
        """Knots as dense as the square root of the density of `index`.

        Equal spacing starves the bulk of a skewed index, and quantiles starve its tails and pile
        up on tied values. This lies between them.
        """
        count = spans(size)
        knots, scratch = np.empty(count + 1), np.zeros((3, SLICES_PER_SPAN * max(count, 8) + 1))
        place_knots(np.sort(index), HEAVIEST, knots, scratch)
        return cls(size, knots)

    @cached_property
    def pieces(self) -> Floats:
        """The polynomials of `kernels.layout.Model`."""
        table = np.empty((4 * len(self.knots) + 4, 4))
        knotted_pieces(self.knots, degree(self.size), table)
        return table

    @cached_property
    def centres(self) -> Floats:
        """The Greville points: as coefficients they give the index itself."""
        return _averaging(self.size) @ self.knots

    @cached_property
    def differences(self) -> Floats:
        """Changes in the coefficients' slope, whose squares sum to about eta''^2's integral."""
        knots, centres = self.knots, self.centres
        slopes = _steps(self.size) / (centres[1:] - centres[:-1])[:, None]
        widest = WIDEST * np.sort(knots[1:] - knots[:-1])[(len(knots) - 1) // 2]
        widths = np.minimum((centres[2:] - centres[:-2]) / 2, widest)
        return (slopes[1:] - slopes[:-1]) / np.sqrt(widths)[:, None]

    @cached_property
    def roughness(self) -> Floats:
        return self.differences.T @ self.differences

    def values(self, points: Floats) -> Floats:
        """The basis, one row for each point."""
        basis = np.zeros((len(points), self.size))
        knotted_values(self.knots, self.pieces, np.array(points, float), basis)
        return basis


@cache
def _averaging(size: int) -> Floats:
    """Takes the knots to the means of as many neighbours as the degree, the ends repeated."""
    order, count = degree(size), spans(size)
    neighbours = np.add.outer(np.arange(size), np.arange(1 - order, 1)).clip(0, count)
    return np.eye(count + 1)[neighbours].mean(axis=1)


@cache
def _steps(size: int) -> Floats:
    return np.diff(np.eye(size), axis=0)
