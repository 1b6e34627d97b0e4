"""The distribution of one response given its predictor, for families other than the Gaussian."""

import numpy as np
from scipy import special

from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.panel import Floats, Panel

# No chance is nearer than this to 0 or 1.
EDGE = 1e-12


class Margins:
    """Binomial, gamma, or negative binomial with excess zeros. `fit` comes before `at`."""

    def __init__(self, panel: Panel, family: Family, mass: Floats) -> None:
        self._family, self._mass = family, mass
        self._trials = np.ones(panel.n_rows) if panel.trials is None else panel.trials
        self._y, self.is_discrete = panel.response * self._trials, not family.has_free_scale
        self.is_binary = family.name == "binomial" and bool((self._trials == 1).all())
        if self.is_discrete:
            if not np.allclose(self._y, self._y.round()):
                raise InputError(
                    f"Imputation needs the likelihood of a {family.name} response, so that must "
                    "hold whole numbers. Give counts with an offset, or successes and trials."
                )
            self._y = self._y.round()

    def fit(self, predictor: Floats) -> None:
        mean = self._family.mean(predictor)
        if self._family.name == "gamma":
            self._dispersion = self._mass @ (self._y / mean - 1) ** 2 / self._mass.sum()
        elif self._family.is_count:
            self._dispersion, self._zeros = self._inflated(mean, self._overdispersion(mean))

    def at(self, rows: np.ndarray, predictor: Floats) -> tuple[Floats, Floats]:
        """The chance of a smaller response, and the logarithm of the chance of this one."""
        y, mean = self._y[rows], self._family.mean(np.clip(predictor, -30, 30))
        if self._family.name == "binomial":
            trials, mean = self._trials[rows], np.clip(mean, EDGE, 1 - EDGE)
            ways = -special.betaln(y + 1, trials - y + 1) - np.log1p(trials)
            chance = ways + y * np.log(mean) + (trials - y) * np.log1p(-mean)
            if self.is_binary:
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

    def _overdispersion(self, mean: Floats) -> float:
        """By moments, weighted so that the largest means do not decide it."""
        excess, found = (self._y - mean) ** 2 - mean, 0.0
        for _ in range(3):
            weights = self._mass / (1 + found * mean) ** 2
            found = max(float(weights @ excess / (weights @ mean**2)), 1e-6)
        return found

    def _inflated(self, mean: Floats, whole: float) -> tuple[float, float]:
        """Split the overdispersion between a gamma rate and a share of sure zeros."""
        shares, mass = np.linspace(0, whole / (1 + whole), 5)[:, None], self._mass
        rates = np.maximum(whole * (1 - shares) - shares, 1e-6)
        zeros = shares + (1 - shares) * np.exp(-np.log1p(rates * mean / (1 - shares)) / rates)
        share = float(np.interp(mass @ (self._y == 0), zeros @ mass, shares[:, 0]))
        return max(whole * (1 - share) - share, 1e-6), share
