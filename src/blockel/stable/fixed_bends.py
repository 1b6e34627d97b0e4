"""Bends that need no search: the curved columns of natural cubic splines along given directions."""

from typing import NamedTuple

import numpy as np

from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.kernels.layout import Floats

# The quantiles of the knots, for one bend and for two (Harrell's).
KNOTS = {1: (0.1, 0.5, 0.9), 2: (0.05, 0.35, 0.65, 0.95)}


class FixedBends(NamedTuple):
    """Each has a mean slope of zero, so a straight term beside it keeps the average slope.

    Under one index, an average with any weights points along the direction. The rows count by their
    information, since the slope is unknown where events are rare.
    """

    directions: Floats
    knots: Floats
    mean_slopes: Floats

    @classmethod
    def along(
        cls, sample: Sample, fit: Estimate, number: int, directions: Floats, count: int
    ) -> "FixedBends":
        """`count` for each row of `directions`, among the solver's columns of one curve."""
        indices = directions @ sample.rows.index[sample.columns[number]]
        ordered = np.sort([sample.by_trials(index) for index in indices])
        places = np.array(KNOTS[count]) * (ordered.shape[1] - 1)
        knots = (
            ordered[:, np.floor(places).astype(int)] + ordered[:, np.ceil(places).astype(int)]
        ) / 2
        for row in np.flatnonzero(np.diff(knots).min(axis=1) < 1e-6):  # Mostly one value.
            knots[row] = np.linspace(ordered[row, 0], ordered[row, -1], count + 2)
        weights = sample.family.working_weight(fit.predictor, fit.overdispersion) ** 2 + 1e-300
        weights = weights if sample.panel.trials is None else weights * sample.panel.trials
        slopes = 3 * _natural(indices, knots, 2) @ weights / weights.sum()
        return cls(directions, knots, slopes[..., None])

    def at(self, columns: Floats) -> Floats:
        """A row for each bend, direction by direction."""
        indices = self.directions @ columns
        bends = _natural(indices, self.knots, 3)
        bends -= self.mean_slopes * indices[:, None]
        return bends.reshape(-1, columns.shape[1])


def own_columns(sample: Sample, number: int) -> Floats:
    """The user's standardised columns of one curve, as directions among the solver's."""
    own = sample.columns[number]
    whitening = np.eye(sample.q) if sample.whitening is None else sample.whitening
    return np.asarray(np.linalg.inv(whitening[own, own]), float)


def _natural(indices: Floats, knots: Floats, power: int) -> Floats:
    """With a `power` of 2, a third of the slopes."""

    def truncated(k: int) -> Floats:
        past = np.maximum(indices - knots[:, k, None], 0.0)
        return past * past * past if power == 3 else past * past

    last = truncated(-1)
    *parts, final = (
        (truncated(k) - last) / (knots[:, -1] - knots[:, k])[:, None]
        for k in range(knots.shape[1] - 1)
    )
    return np.stack([part - final for part in parts], axis=1)
