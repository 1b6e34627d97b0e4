"""How likely the responses are at a linear predictor: a Gaussian copula with the model's margins.

Each response has a score under its family, which `Spread` and `Shape` make normal. That of a count
lies in an interval, and its place there is drawn and then held, so that the score is a function of
the predictor.
"""

import numpy as np
from scipy import special

from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.features.imputation.series import Series, Visits, truncated
from blockel.features.imputation.shape import Shape, Spread, is_worth_shaping
from blockel.inference.predictor import Points
from blockel.panel import Floats, Panel

_EDGE = 1e-12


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
        self._is_binary = family.name == "binomial" and bool((self._trials == 1).all())
        if self._is_discrete:  # The mean of a yes or no is its whole distribution.
            self._is_shaped = not self._is_binary
        else:
            self._is_shaped = is_worth_shaping(self._y, is_gone, visits)
        self._shape: Shape | None = None
        self._spread: Spread | None = None

    def refresh(self, points: Points, fitted: Floats, drawn: Floats) -> None:
        """Fit the margins at one predictor, and draw all else anew at the other."""
        rng, visits, rows = self._rng, self._visits, np.arange(len(drawn))
        self._fit_margins(points, fitted)
        spread = self._log_spread(points, drawn)
        scores = self._normal(self._scores(rows, drawn)[0], spread)[0]
        self.series = Series.drawn(scores, visits, rng)
        if self._family.name != "gaussian":
            self.series = self.series.scaled(self.series.variance**-0.5)
        self._intercepts = self.series.intercepts(scores, rng)
        if self._is_discrete:
            below, chance = self._margins(rows, drawn)
            chance = np.maximum(np.exp(chance), _EDGE)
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

    def _fit_margins(self, points: Points, fitted: Floats) -> None:
        mean, mass = self._family.mean(fitted), self._visits.mass
        if self._family.name == "gamma":
            self._dispersion = mass @ (self._y / mean - 1) ** 2 / mass.sum()
        elif self._family.is_count:
            self._dispersion, self._zeros = self._inflated(mean, self._overdispersion(mean))
        if not self._is_shaped:
            return
        scores = self._scores(np.arange(len(mean)), fitted)[0]
        self._spread = Spread(scores, _columns(points, fitted), mass)
        self._shape = Shape.of(scores * np.exp(-self._log_spread(points, fitted)), mass)

    def _log_spread(self, points: Points, predictor: Floats) -> Floats:
        return self._spread(_columns(points, predictor)) if self._spread else 0 * predictor

    def _normal(self, scores: Floats, log_spread: Floats) -> tuple[Floats, Floats]:
        if self._shape is None:
            return scores, log_spread
        normal, slope = self._shape.to(scores * np.exp(-log_spread))
        return normal, slope - log_spread

    def _scores(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        """Under the family's own distribution, and the logarithm of their slope in y."""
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

    def _inflated(self, mean: Floats, whole: float) -> tuple[float, float]:
        """Split the overdispersion between a gamma rate and a share of sure zeros."""
        shares, mass = np.linspace(0, whole / (1 + whole), 5)[:, None], self._visits.mass
        rates = np.maximum(whole * (1 - shares) - shares, 1e-6)
        zeros = shares + (1 - shares) * np.exp(-np.log1p(rates * mean / (1 - shares)) / rates)
        share = float(np.interp(mass @ (self._y == 0), zeros @ mass, shares[:, 0]))
        return max(whole * (1 - share) - share, 1e-6), share

    def _margins(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        """The chance of a smaller response, and the logarithm of the chance of this one."""
        y, mean = self._y[rows], self._family.mean(np.clip(predictor, -30, 30))
        if self._family.name == "binomial":
            trials, mean = self._trials[rows], np.clip(mean, _EDGE, 1 - _EDGE)
            ways = -special.betaln(y + 1, trials - y + 1) - np.log1p(trials)
            chance = ways + y * np.log(mean) + (trials - y) * np.log1p(-mean)
            if self._is_binary:
                return y * (1 - mean), chance
            return (y > 0) * special.betainc(trials - y + 1, np.maximum(y, 1), 1 - mean), chance
        shape = 1 / self._dispersion
        if self._family.name == "gamma":
            ratio = shape * y / mean
            density = shape * np.log(ratio) - ratio - special.gammaln(shape)
            return special.gammainc(shape, ratio), density
        odds = mean / (shape * (1 - self._zeros))
        ways = -special.betaln(y + 1, shape) - np.log(y + shape)
        chance = ways + y * np.log(odds) - (y + shape) * np.log1p(odds)
        below, rest = special.betainc(shape, np.maximum(y, 1), 1 / (1 + odds)), 1 - self._zeros
        none = np.log(self._zeros + rest * np.exp(chance) + 1e-300)
        return (y > 0) * (self._zeros + rest * below), np.where(y > 0, chance + np.log(rest), none)


def _columns(points: Points, predictor: Floats) -> Floats:
    return np.column_stack((predictor, points.linear, points.index))


def _score(chance: Floats) -> Floats:
    return special.ndtri(np.clip(chance, _EDGE, 1 - _EDGE))
