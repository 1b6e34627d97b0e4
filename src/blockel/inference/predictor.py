"""The linear predictor on any rows, and its gradient in the solver's coordinates."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockel.estimation.curves import Curve
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.panel import CurveTerm

# The step of a central difference, as a share of the index's range. A cubic's error is its square.
STEP = 1e-4


class Points(NamedTuple):
    """Rows to predict for, in the columns of the panel."""

    linear: Floats
    index: Floats  # type: ignore[assignment]
    offset: Floats
    curves: Sequence[CurveTerm]

    def take(self, rows: slice) -> "Points":
        curves = [c if c.by is None else c._replace(by=c.by[rows]) for c in self.curves]
        return Points(self.linear[rows], self.index[rows], self.offset[rows], curves)


class Predictor:
    def __init__(self, at: Linearisation) -> None:
        self._at, sample = at, at.sample
        # For each level of each curve: its rows with the lowest and the highest index.
        self._ends = []
        for number, curve in enumerate(at.estimate.curves):
            index, groups = at.estimate.index(sample, number), sample.groups(number)
            members = (np.flatnonzero(groups == level) for level in range(curve.levels))
            self._ends.append(
                np.array([m[[index[m].argmin(), index[m].argmax()]] for m in members])
            )

    def columns(self, points: Points) -> Floats:
        """The index columns on the solver's scale."""
        sample = self._at.sample
        columns = (points.index - sample.index_centre) / sample.index_scale
        return columns if sample.whitening is None else columns @ sample.whitening.T

    def __call__(self, points: Points, held: bool = True) -> tuple[Floats, Floats]:
        """The values, and a row of derivatives for each.

        If `held`, a row beyond its curve's range takes the index columns of the nearest end.
        """
        at, count = self._at, len(points.offset)
        sample, estimate = at.sample, at.estimate
        first, gradients = at.layout.linear.stop, np.zeros((count, at.size))
        gradients[:, at.layout.beta] = (points.linear - sample.linear_centre) / sample.linear_scale
        columns = self.columns(points)
        for number, (curve, own) in enumerate(zip(estimate.curves, sample.columns, strict=True)):
            groups, direction = points.curves[number].groups(count), estimate.direction(number)
            for level, block in enumerate(estimate.layout.levels[number]):
                rows = slice(None) if curve.levels == 1 else groups == level
                z = columns[rows, own]
                if held:
                    low, high = sample.rows.index[own][:, self._ends[number][level]].T
                    z = np.where((z @ direction < low @ direction)[:, None], low, z)
                    z = np.where((z @ direction > high @ direction)[:, None], high, z)
                ends = at.index_ranges[number]
                shares = (z @ direction - ends[0]) / (ends[1] - ends[0])
                gradients[rows, block] = curve.values(shares, ends)
                if curve.width > 1:
                    turns, slope = at.layout.turns[number], _slope(curve, shares, ends)
                    tangent = at.tangent[turns.start - first : turns.stop - first, own]
                    gradients[rows, turns] = (
                        (slope @ estimate.gamma[block])[:, None] * z @ tangent.T
                    )
        return points.offset + gradients[:, :first] @ estimate.state[:first], gradients


def _slope(curve: Curve, shares: Floats, ends: tuple[float, float]) -> Floats:
    rise = curve.values(shares + STEP, ends) - curve.values(shares - STEP, ends)
    return rise / (2 * STEP * (ends[1] - ends[0]))
