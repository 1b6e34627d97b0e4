"""A fit's linear predictor at one draw of all its parameters, as a function that is quick."""

from typing import TYPE_CHECKING

import numpy as np

from blockel.estimation.coordinates import slices
from blockel.inference.predictor import Points
from blockel.panel import Floats

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

GRID = 300
# A curve is followed this share of its range beyond each end, and is level from there.
BEYOND = 0.25


def along(index: Floats, weights: Floats, values: Floats) -> Floats:
    """The mean of the index columns where their weighted sum has these values, by regression."""
    centre = index.mean(axis=0)
    slope = (index - centre).T @ ((index - centre) @ weights)
    return centre + np.outer(values - centre @ weights, slope / (slope @ weights))


class DrawnModel:
    """The draw is from the normal distribution of the estimate, curves and directions included."""

    def __init__(self, fit: "PanelFit", rng: np.random.Generator) -> None:
        panel = fit.panel
        sizes, vectors = np.linalg.eigh(fit.uncertainty.covariance)
        # The symmetric root is the same whichever eigenvectors are found.
        step = vectors * np.sqrt(np.maximum(sizes, 0)) @ (rng.normal(size=len(sizes)) @ vectors)
        drawn = fit.coefficients + step @ fit._subjects.to_coefficients
        self._beta, self._weights = np.split(drawn, [panel.linear.shape[1]])
        self._columns = slices(term.width for term in panel.curves)

        self.directions = np.zeros((len(self._weights), len(self._columns)))
        for number, own in enumerate(self._columns):
            self.directions[own, number] = self._weights[own]

        def values(index: Floats, curve: int = 0, group: int = 0) -> Floats:
            groups = np.zeros((len(panel.curves), len(index)), np.int64)
            groups[curve : curve + 1] = group
            terms = [term._replace(by=by) for term, by in zip(panel.curves, groups, strict=True)]
            zeros = np.zeros((len(index), len(self._beta)))
            value, gradient = fit.predictor(Points(zeros, index, zeros.sum(axis=1), terms), False)
            return value + gradient @ step

        centre = panel.index.mean(axis=0, keepdims=True)
        self._level, self._curves = values(centre)[0], []
        for number, (term, own) in enumerate(zip(panel.curves, self._columns, strict=True)):
            index = panel.index[:, own] @ self._weights[own]
            grid = index.min() + np.ptp(index) * np.linspace(-BEYOND, 1 + BEYOND, GRID)
            probes = centre.repeat(GRID, axis=0)
            probes[:, own] = along(panel.index[:, own], self._weights[own], grid)
            heights = [values(probes, number, group) - self._level for group in range(term.levels)]
            self._curves.append((grid, heights))

    def __call__(self, points: Points) -> Floats:
        found = points.offset + points.linear @ self._beta + self._level
        for term, own, (grid, heights) in zip(
            points.curves, self._columns, self._curves, strict=True
        ):
            index = points.index[:, own] @ self._weights[own]
            for group, height in enumerate(heights):
                rows = slice(None) if term.by is None else term.by == group
                found[rows] += np.interp(index[rows], grid, height)
        return found
