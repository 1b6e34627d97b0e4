"""How likely the responses are at a linear predictor: a Gaussian copula with the model's margins.

Each response has a score under its family, which `Spread` and `Shape` make normal. That of a count
lies in an interval, and its place there is drawn and then held, so that the score is a function of
the predictor.
"""

import numpy as np
from scipy import special

from blockel.estimation.families import Family
from blockel.features.imputation.margins import EDGE, Margins
from blockel.features.imputation.series import Series, Visits, truncated
from blockel.features.imputation.shape import Shape, Spread, is_worth_shaping
from blockel.inference.predictor import Points
from blockel.panel import Floats, Panel


class Responses:
    """After `refresh`, `series` describes the scores and `rest` is each less its intercept.

    `is_gone` has a column for each drawn covariate, and says which rows lack its value.
    """

    series: Series
    rest: Floats

    def __init__(
        self,
        panel: Panel,
        family: Family,
        visits: Visits,
        is_gone: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self._visits, self._rng, self._y = visits, rng, panel.response
        self._margins = margins = Margins(panel, family, visits.mass)
        self._is_gaussian, self._places = family.name == "gaussian", rng.random(panel.n_rows)
        if margins.is_discrete:  # The mean of a yes or no is its whole distribution.
            self._is_shaped = not margins.is_binary
        else:
            self._is_shaped = is_worth_shaping(self._y, is_gone, visits)
        self._shape: Shape | None = None
        self._spread: Spread | None = None

    def refresh(self, points: Points, fitted: Floats, drawn: Floats) -> None:
        """Fit the margins at one predictor, and draw all else anew at the other."""
        rng, visits, rows = self._rng, self._visits, np.arange(len(drawn))
        self._margins.fit(fitted)
        if self._is_shaped:
            own, mass = self._scores(rows, fitted)[0], visits.mass
            self._spread = Spread(own, _columns(points, fitted), mass)
            self._shape = Shape.of(own * np.exp(-self._log_spread(points, fitted)), mass)
        spread = self._log_spread(points, drawn)
        scores = self._normal(self._scores(rows, drawn)[0], spread)[0]
        self.series = Series.drawn(scores, visits, rng)
        if not self._is_gaussian:
            self.series = self.series.scaled(self.series.variance**-0.5)
        self._intercepts = self.series.intercepts(scores, rng)
        if self._margins.is_discrete:
            below, chance = self._margins.at(rows, drawn)
            chance = np.maximum(np.exp(chance), EDGE)
            low, high = (self._normal(_score(end), spread)[0] for end in (below, below + chance))
            for half in visits.apart():
                centre, sd = self.series.given_neighbours(scores - self._intercepts)
                new = truncated(centre + self._intercepts, sd, low, high, rng.random(len(rows)))
                scores = np.where(half, new, scores)
            own = self._shape.back(scores) * np.exp(spread) if self._shape else scores
            reached = special.ndtr(own)
            self._places = np.clip((reached - below) / chance, 0, 1)
        self.rest = scores - self._intercepts

    def at(self, rows: np.ndarray, points: Points, predictor: Floats) -> tuple[Floats, Floats]:
        """`rest`, and the log likelihood that `series` leaves out, for each set of `points`."""
        spread = self._log_spread(points, predictor).reshape(-1, len(rows))
        scores, likelihood = self._scores(rows, predictor.reshape(spread.shape))
        normal, slope = self._normal(scores, spread)
        return normal - self._intercepts[rows], likelihood + slope

    def _log_spread(self, points: Points, predictor: Floats) -> Floats:
        return self._spread(_columns(points, predictor)) if self._spread else 0 * predictor

    def _normal(self, scores: Floats, log_spread: Floats) -> tuple[Floats, Floats]:
        if self._shape is None:
            return scores, log_spread
        normal, slope = self._shape.to(scores * np.exp(-log_spread))
        return normal, slope - log_spread

    def _scores(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        """Under the family's own distribution, and the logarithm of their slope in y."""
        if self._is_gaussian:
            return self._y[rows] - predictor, np.zeros_like(predictor)
        below, chance = self._margins.at(rows, predictor)
        scores = _score(below + self._margins.is_discrete * self._places[rows] * np.exp(chance))
        return scores, chance + scores**2 / 2


def _columns(points: Points, predictor: Floats) -> Floats:
    return np.column_stack((predictor, points.linear, points.index))


def _score(chance: Floats) -> Floats:
    return special.ndtri(np.clip(chance, EDGE, 1 - EDGE))
