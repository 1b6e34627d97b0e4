"""One curve of a model: its basis, and the penalty of each of its levels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from blockel.estimation import splines
from blockel.kernels.layout import Floats, Integers

if TYPE_CHECKING:
    from blockel.stable.knots import KnottedBasis

# Keeps the solve defined where a knot span is empty or separated.
TINY_PENALTY = 1e-6
VERDICTS = ("", "straight", "bent", "clear")
_NO_KNOTS = np.empty(0)


@dataclass(frozen=True, eq=False)
class Curve:
    """`size` B-splines for each level, on an index of `width` columns.

    Attributes
    ----------
    penalties
        The weight of the roughness penalty, for each level.
    basis
        Without one, the knots divide the range of the index evenly at every alpha.
    spared
        For each level, if any: columns of gamma that the penalty all but leaves alone.
    rivals
        Other directions that the search found promising.
    has_room
        Whether the fit has found that a larger basis would add nothing.
    verdict
        What the method made of its bend, if it judged that: "straight", "bent" or "clear".
    """

    size: int
    width: int = 1
    penalties: tuple[float, ...] = (TINY_PENALTY,)
    basis: "KnottedBasis | None" = None
    spared: tuple[Floats, ...] = ()
    rivals: tuple[Floats, ...] = ()
    has_room: bool = False
    verdict: str = ""

    @property
    def levels(self) -> int:
        return len(self.penalties)

    @property
    def dimensions(self) -> tuple[int, int, int]:
        return self.size, len(self.penalties), self.width

    @property
    def differences(self) -> Floats:
        """Takes a level's gamma to the terms whose squares the penalty sums."""
        return self.basis.differences if self.basis else np.diff(np.eye(self.size), 2, axis=0)

    @property
    def roughness(self) -> Floats:
        return self.basis.roughness if self.basis else splines.roughness(self.size)

    def penalty_matrix(self, level: int) -> Floats:
        matrix = self.penalties[level] * self.roughness
        if not (self.spared and self.spared[level].size):
            return matrix
        # As a prior, each spared shape gains a variance of its own (Woodbury's identity).
        shapes = self.spared[level]
        pull = matrix @ shapes
        return matrix - pull @ np.linalg.solve(np.eye(pull.shape[1]) + shapes.T @ pull, pull.T)

    def values(self, shares: Floats, ends: tuple[float, float]) -> Floats:
        """The basis, one row for each share of the way between the `ends` of the index."""
        if self.basis is None:
            return splines.basis(shares, self.size)
        return self.basis.values(ends[0] + shares * (ends[1] - ends[0]))

    def resized(self, size: int, index: Floats | None = None) -> tuple["Curve", Floats]:
        """Another basis, and what takes gamma to it. Knots that follow the data follow `index`."""
        if self.basis is None:
            return replace(self, size=size), splines.conversion(self.size, size)
        assert index is not None
        basis = self.basis.place(index, size)
        return replace(self, size=size, basis=basis, spared=()), self.basis.values(basis.centres)

    def mirrored(self, gamma: Floats) -> Floats:
        """For the opposite direction, as nearly as the knots allow. Levels lie along the rows."""
        blocks = gamma.reshape(-1, self.size)
        if self.basis is None:
            return blocks[:, ::-1].reshape(gamma.shape)
        return (blocks @ self.basis.values(-self.basis.centres).T).reshape(gamma.shape)


def kernel_terms(curves: Sequence[Curve]) -> tuple[Floats, Integers, Floats]:
    """The `pieces`, `terms` and `knots` of a `kernels.layout.Model`."""
    pieces = [c.basis.pieces if c.basis else splines.pieces(c.size) for c in curves]
    knots = [c.basis.knots if c.basis else _NO_KNOTS for c in curves]
    terms, first_piece, first_knot = [], 0, 0
    for curve, own_pieces, own_knots in zip(curves, pieces, knots, strict=True):
        shape = (curve.size, splines.spans(curve.size), curve.levels, curve.width)
        terms.append((*shape, first_piece, first_knot, len(own_knots)))
        first_piece, first_knot = first_piece + len(own_pieces), first_knot + len(own_knots)
    if not curves:
        return np.empty((0, 4)), np.empty((0, 7), np.int64), _NO_KNOTS
    if len(curves) == 1:
        return pieces[0], np.array(terms), knots[0]
    return np.concatenate(pieces), np.array(terms), np.concatenate(knots)
