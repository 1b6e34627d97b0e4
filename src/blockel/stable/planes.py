"""Hypotheses about unit-length weights, as planes through the space of directions.

A weight of zero is a plane, the same however the columns are ordered or scaled. Any other value
is a cone, which is replaced by its tangent plane at the point nearest to the estimate.
"""

import math
from typing import NamedTuple

import numpy as np

from blockel.estimation.matrices import inverse_root, precision
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats

MOST_STEPS = 30
# In squared standard errors: the plane has stopped turning.
SETTLED = 1e-6
# At the apex the curvature is infinite. This much is as good, and keeps the steps solvable.
SHARPEST = 1e8


class Planes(NamedTuple):
    """alpha times each column of `normals` is zero.

    Near its apex a cone also holds alpha along the planes, by `extra_df` degrees of freedom.
    """

    normals: Floats
    extra_df: float = 0.0


class Cones:
    """The directions of one curve at which its weights at `held` take given values."""

    def __init__(self, at: Linearisation, number: int, held: list[int]) -> None:
        own, turns, alpha = (
            at.sample.columns[number],
            at.layout.turns[number],
            at.estimate.direction(number),
        )
        to_weights, rest = at.to_weights[own, own], [k for k in range(len(alpha)) if k not in held]
        self._to_held, self._to_others = to_weights[:, held], to_weights[:, rest]
        self._held, self._others = alpha @ self._to_held, alpha @ self._to_others
        # One row for each independent move of alpha by a standard error.
        root = inverse_root(precision(at.dispersion * at.inverse[turns, turns]))
        moves = root @ at.to_theta[turns, at.sample.p :][:, own]
        self._held_moves, self._other_moves = moves @ self._to_held, moves @ self._to_others

    def planes(self, values: Floats, rest: float | None = None) -> Planes:
        """`rest` is the length of the other weights, which may be given to stay exact near zero."""
        rest = math.sqrt(max(1 - float(values @ values), 0.0)) if rest is None else rest
        direction, extra_df = self._others / math.sqrt(self._others @ self._others), 0.0
        if len(direction) > 1 and values.any():
            direction, extra_df = self._touch(values, rest, direction)
        return Planes(
            rest * self._to_held - np.outer(self._to_others @ direction, values), extra_df
        )

    def _touch(self, values: Floats, rest: float, direction: Floats) -> tuple[Floats, float]:
        """The direction of the other weights where the cone is nearest, in Wald's distance.

        From inside the cone, each projection on a tangent plane leads to a nearer one. From
        outside that overshoots, so the steps are Newton's on the problem and its dual.
        """
        moves, identity = self._other_moves, np.eye(len(direction))
        curvature, sharpest = 0.0, SHARPEST / (moves**2).sum()
        for _ in range(MOST_STEPS):
            along, length = moves @ direction, float(direction @ self._others)
            across, aside = moves - along[:, None] * direction, self._others - length * direction
            gradient = rest * self._held_moves - along[:, None] * values
            # Woodbury's identity keeps a huge curvature from multiplying the rounding errors.
            stiffness = 0 * identity
            if curvature:
                spread = across.T @ across + direction[:, None] * direction * (SHARPEST / sharpest)
                stiffness = precision(identity / curvature + spread)
            shared = gradient.T @ across
            pulled = shared @ stiffness
            excess = rest * self._held - values * length - pulled @ aside
            multiplier = precision(gradient.T @ gradient - pulled @ shared.T) @ excess
            tension = stiffness @ aside - multiplier @ pulled
            others = self._others - (across @ tension + gradient @ multiplier) @ moves
            force, length, last = -float(multiplier @ values), float(direction @ others), direction
            is_new = force > 0 and not curvature
            if force > 0:
                others = force * direction + tension
            size = math.sqrt(others @ others)
            if not size > 0:
                break
            direction = others / size
            curvature = size / max(length, size / sharpest) if force > 0 else 0.0
            turn = moves @ (direction - last)
            if not is_new and (turn @ turn) * (values @ values) < SETTLED * (gradient**2).sum():
                break
        if not curvature:
            return direction, 0.0
        # At the apex every direction along the planes is held. A mere crease costs little.
        bent = curvature * np.linalg.eigvalsh(across @ across.T)[1 - len(direction) :].clip(0)
        shares = bent / (1 + bent)
        return direction, float(shares @ shares * shares[0])
