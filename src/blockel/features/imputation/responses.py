"""How likely the responses are at a linear predictor: a Gaussian copula with the model's margins.

Each response has a normal score. That of a count lies in an interval, and its place there is drawn
and then held, so that the score is a function of the predictor.
"""

import numpy as np
from scipy import special

from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.features.imputation.series import Series, Visits, truncated
from blockel.panel import Floats, Panel

_EDGE = 1e-12


class Responses:
    """After `refresh`, `series` describes the scores and `rest` is each less its intercept."""

    series: Series
    rest: Floats

    def __init__(
        self, panel: Panel, family: Family, visits: Visits, rng: np.random.Generator
    ) -> None:
        self._family, self._visits, self._rng = family, visits, rng
        self._trials = np.ones(panel.n_rows) if panel.trials is None else panel.trials
        self._y, self._is_discrete = panel.response * self._trials, not family.has_free_scale
        if self._is_discrete:
            if not np.allclose(self._y, self._y.round()):
                raise InputError(
                    f"Imputation needs the likelihood of a {family.name} response, so that must "
                    "hold whole numbers. Give counts with an offset, or successes and trials."
                )
            self._y = self._y.round()
        self._places = rng.random(panel.n_rows)

    def refresh(self, predictor: Floats) -> None:
        """Draw the dispersion, the correlation, the subjects' intercepts and the places anew."""
        rng, visits, rows = self._rng, self._visits, np.arange(len(predictor))
        mean, mass = self._family.mean(predictor), visits.mass
        if self._family.name == "gamma":
            self._spread = mass @ (self._y / mean - 1) ** 2 / mass.sum()
        elif self._family.is_count:
            self._spread = self._overdispersion(mean)
        scores = self.scores(rows, predictor)[0]
        self.series = Series.drawn(scores, visits, rng)
        if self._family.name != "gaussian":
            self.series = self.series.scaled(self.series.variance**-0.5)
        self._intercepts = self.series.intercepts(scores, rng)
        if self._is_discrete:
            below, chance = self._margins(rows, predictor)
            chance = np.maximum(np.exp(chance), _EDGE)
            ends = _score(below), _score(below + chance)
            for half in visits.apart():
                centre, sd = self.series.given_neighbours(scores - self._intercepts)
                drawn = truncated(centre + self._intercepts, sd, *ends, rng.random(len(rows)))
                scores = np.where(half, drawn, scores)
            self._places = np.clip((special.ndtr(scores) - below) / chance, 0, 1)
        self.rest = scores - self._intercepts

    def at(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        """`rest` at other predictors, and the log likelihood that `series` leaves out."""
        scores, likelihood = self.scores(rows, predictor)
        return scores - self._intercepts[rows], likelihood

    def scores(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        if self._family.name == "gaussian":
            return self._y[rows] - predictor, np.zeros_like(predictor)
        below, chance = self._margins(rows, predictor)
        scores = _score(below + self._is_discrete * self._places[rows] * np.exp(chance))
        return scores, chance + scores**2 / 2

    def _overdispersion(self, mean: Floats) -> float:
        """By moments, weighted so that the largest means do not decide it."""
        excess, found = (self._y - mean) ** 2 - mean, 0.0
        for _ in range(3):
            weights = self._visits.mass / (1 + found * mean) ** 2
            found = max(weights @ excess / (weights @ mean**2), 1e-6)
        return found

    def _margins(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        """The chance of a smaller response, and the logarithm of the chance of this one."""
        y, mean = self._y[rows], self._family.mean(np.clip(predictor, -30, 30))
        if self._family.name == "binomial":
            trials, mean = self._trials[rows], np.clip(mean, _EDGE, 1 - _EDGE)
            ways = -special.betaln(y + 1, trials - y + 1) - np.log1p(trials)
            chance = ways + y * np.log(mean) + (trials - y) * np.log1p(-mean)
            if (trials == 1).all():
                return y * (1 - mean), chance
            return (y > 0) * special.betainc(trials - y + 1, np.maximum(y, 1), 1 - mean), chance
        shape = 1 / self._spread
        if self._family.name == "gamma":
            ratio = shape * y / mean
            density = shape * np.log(ratio) - ratio - special.gammaln(shape)
            return special.gammainc(shape, ratio), density
        odds = mean / shape
        ways = -special.betaln(y + 1, shape) - np.log(y + shape)
        chance = ways + y * np.log(odds) - (y + shape) * np.log1p(odds)
        return (y > 0) * special.betainc(shape, np.maximum(y, 1), 1 / (1 + odds)), chance


def _score(chance: Floats) -> Floats:
    return special.ndtri(np.clip(chance, _EDGE, 1 - _EDGE))
