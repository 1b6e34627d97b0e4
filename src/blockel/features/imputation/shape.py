"""Make the responses' scores normal where the family's own distribution leaves them otherwise.

A fit needs only the mean, but a cell that went missing at a high response is drawn from a tail.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from blockel.features.imputation.series import Visits
from blockel.panel import Floats

# The sinh-arcsinh shapes that are tried (Jones and Pewsey, 2009), by their quantiles.
_CHANCES = (np.arange(100) + 0.5) / 100
_SKEWS, _TAILS = np.mgrid[-1.2:1.21:0.05, 0.4:1.21:0.05].reshape(2, -1)
_QUANTILES = np.sinh((np.arcsinh(special.ndtri(_CHANCES)) + _SKEWS[:, None]) / _TAILS[:, None])
_CENTRED = _QUANTILES - _QUANTILES.mean(axis=1, keepdims=True)
_SQUARES = (_CENTRED**2).sum(axis=1)
# A spread follows a column for so many standard deviations, and is level from there.
_REACH = 3.0
# Beyond this normal score the shape is unknown, and its tails are heavy for outliers' sake.
_BULK = 3.0
# A response has a floor or a ceiling if so many of its rows lie there.
_HEAP = 0.05


def is_worth_shaping(response: Floats, is_gone: np.ndarray, visits: Visits) -> bool:
    """For a continuous response, whether a fitted shape is likely to do more good than harm.

    Normal scores give the draws the right moments, whatever the shape, unless the rows that lack a
    value have other responses than the rest. The residuals of a heap only mirror the predictor.
    """
    ties = max(np.sum(response == end) - 1 for end in (response.min(), response.max()))
    ranks = (2 * pd.Series(response).rank().to_numpy() - 1) / len(response) - 1
    places = np.column_stack((ranks, ranks**2 - np.mean(ranks**2)))
    gaps = is_gone - is_gone.mean(axis=0)
    return ties < _HEAP * len(response) and visits.are_related(gaps, places)


class Shape(NamedTuple):
    """A score over its spread is `centre + width * sinh((arcsinh(normal) + skew) / tail)`."""

    centre: float
    width: float
    skew: float
    tail: float

    @classmethod
    def of(cls, scores: Floats, mass: Floats) -> "Shape":
        """The one with the straightest plot of quantiles."""
        order = np.argsort(scores)
        places = (mass[order].cumsum() - mass[order] / 2) / mass.sum()
        seen = np.interp(_CHANCES, places, scores[order])
        products = _CENTRED @ seen
        best = np.argmax(products**2 / _SQUARES)
        width = max(products[best] / _SQUARES[best], 1e-6 * scores.std(), 1e-100)
        centre = seen.mean() - width * _QUANTILES[best].mean()
        return cls(centre, width, _SKEWS[best], _TAILS[best])

    def to(self, scores: Floats) -> tuple[Floats, Floats]:
        """Normal values, and the logarithm of their slope but for a constant."""
        standard = (scores - self.centre) / self.width
        normal = np.sinh(self.tail * np.arcsinh(standard) - self.skew)
        slope = np.log((1 + normal**2) / (1 + standard**2)) / 2
        beyond = np.log1p(2 * np.maximum(np.abs(normal) - _BULK, 0))
        return normal.clip(-_BULK, _BULK) + np.sign(normal) * beyond / 2, slope - beyond

    def back(self, normal: Floats) -> Floats:
        beyond = np.expm1(2 * np.maximum(np.abs(normal) - _BULK, 0))
        normal = normal.clip(-_BULK, _BULK) + np.sign(normal) * beyond / 2
        return self.centre + self.width * np.sinh((np.arcsinh(normal) + self.skew) / self.tail)


class Spread:
    """The logarithm of the scores' spread, as linear in some columns."""

    def __init__(self, scores: Floats, columns: Floats, mass: Floats) -> None:
        self._mean, self._sd = columns.mean(axis=0), columns.std(axis=0)
        self._sd[self._sd <= 1e-10 * np.abs(self._mean)] = np.inf
        standard, sizes = self._standard(columns), np.abs(scores) + 1e-100
        standard -= mass @ standard / mass.sum()
        information = (standard.T * mass) @ standard
        inverse = np.linalg.inv(information + np.eye(len(information)))
        slopes = np.zeros(len(inverse))
        for _ in range(3):  # Scoring, as for a gamma response.
            ratios = sizes * np.exp(-standard @ slopes)
            ratios = np.minimum(ratios, 2 * _BULK * np.median(ratios))
            excess = ratios * mass.sum() / (mass @ ratios) - 1
            slopes = slopes + inverse @ (mass * excess @ standard)
        # James and Stein's factor takes away what chance would explain, so columns cost little.
        chance = np.sum(inverse * information) * (mass @ excess**2) / mass.sum()
        self._slopes = slopes * max(1 - chance / (slopes @ information @ slopes + 1e-100), 0.0)

    def _standard(self, columns: Floats) -> Floats:
        return np.clip((columns - self._mean) / self._sd, -_REACH, _REACH)

    def __call__(self, columns: Floats) -> Floats:
        return self._standard(columns) @ self._slopes
