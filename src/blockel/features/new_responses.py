"""The range of a new response, given some earlier responses of its subject or none.

Residuals on the link scale are taken as a subject's level, a part that fades with time, and noise.
These are estimated here, since a working correlation may be wrong. They give a new response a mean
and a variance, and its family a distribution with those. The tails of that distribution are then
moved to where they would have held the fitted responses, each predicted in the same way.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from blockel.estimation.families import Family
from blockel.panel import Floats

# Only so many of a subject's latest rows are used.
MOST_EARLIER = 30
# Of more rows, a sample estimates the variances and the tails.
MOST_ROWS = 10_000
# Earlier rows leave a mean at least this share of its distance from the end of its range.
LEAST_SHARE = 0.05


class Rows(NamedTuple):
    """`response` is NaN where it is not known."""

    predictor: Floats
    time: Floats
    trials: Floats
    response: Floats

    def take(self, rows: Any) -> "Rows":
        return Rows(*(values[rows] for values in self))


class Forecast(NamedTuple):
    """`weights` are those of the earlier rows' residuals, on the link scale."""

    mean: Floats
    variance: Floats
    weights: np.ndarray


def latest(first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """For each range of rows, its last ones, filled up with -1."""
    rows = stop[:, None] - 1 - np.arange(min((stop - first).max(initial=0), MOST_EARLIER))
    return np.where(rows >= first[:, None], rows, -1)


@dataclass(frozen=True)
class Spread:
    """Variances on the link scale, and `dispersion` times the family's own variance."""

    family: Family
    level: float
    fading: float
    noise: float
    dispersion: float
    rate: float

    @classmethod
    def fitted(cls, family: Family, rows: Rows, starts: np.ndarray) -> "Spread":
        """By the normal likelihood, which needs only the variances to be right."""
        firsts, stops = np.repeat([starts[:-1], starts[1:]], np.diff(starts), axis=1)
        place = np.arange(len(firsts))
        heads = place[(place - firsts) % MOST_EARLIER == 0]
        heads = _sample(heads, MOST_ROWS // min(np.diff(starts).max(), MOST_EARLIER))
        runs = latest(heads, np.minimum(heads + MOST_EARLIER, stops[heads]))
        own, is_row = rows.take(runs), runs >= 0
        unit = cls(family, 0, 0, 0, 1, 0)
        residuals, precision = unit._residuals(own) * is_row, is_row / unit._noise(own)
        dispersion = (residuals**2 * precision).sum() / is_row.sum()
        size = dispersion * is_row.sum() / precision.sum()
        gaps = np.abs(np.diff(own.time))[is_row[:, 1:]]
        gap = float(np.median(gaps)) if gaps.any() else 1.0

        def spread(logs: Floats) -> "Spread":
            return cls(family, *np.exp(logs) * [size, size, size, dispersion, 1 / gap])

        def loss(logs: Floats) -> float:
            covariance = spread(logs)._covariance(own, is_row)
            solved = np.linalg.solve(covariance, residuals[..., None])[..., 0]
            return (
                np.linalg.slogdet(covariance)[1].sum() + (solved * residuals).sum()
            ) / is_row.sum()

        start = np.log([0.25, 0.25, 0.1, 0.4, 0.5])
        return spread(optimize.minimize(loss, start, bounds=[(-12, 4)] * 5, tol=1e-6).x)

    def forecast(self, new: Rows, known: Rows, earlier: np.ndarray) -> Forecast:
        """`earlier` has each new row's `latest` rows among those `known`."""
        own, is_row = known.take(earlier), earlier >= 0
        shared = self._shared(own.time - new.time[:, None]) * is_row
        weights = np.linalg.solve(self._covariance(own, is_row), shared[..., None])[..., 0]
        family, plain = self.family, self.family.mean(new.predictor)
        mean = plain + family.slope(new.predictor) * (weights * self._residuals(own)).sum(axis=1)
        if family.link != "identity":
            highest = 1 - LEAST_SHARE * (1 - plain) if family.name == "binomial" else np.inf
            mean = np.clip(mean, np.maximum(LEAST_SHARE * plain, 1e-12), highest - 1e-12)
        moved = new._replace(predictor=family.linked(mean))
        unknown = self.level + self.fading - (weights * shared).sum(axis=1)
        variance = family.slope(moved.predictor) ** 2 * (unknown + self._noise(moved))
        return Forecast(mean, variance, weights)

    def _residuals(self, rows: Rows) -> Floats:
        slope = np.maximum(self.family.slope(rows.predictor), 1e-12)
        return (rows.response - self.family.mean(rows.predictor)) / slope

    def _noise(self, rows: Rows) -> Floats:
        information = self.family.working_weight(rows.predictor, 0.0) ** 2 * rows.trials
        return self.noise + self.dispersion / np.maximum(information, 1e-12)

    def _shared(self, gaps: Floats) -> Floats:
        return self.level + self.fading * np.exp(-self.rate * np.abs(gaps))

    def _covariance(self, rows: Rows, is_row: np.ndarray) -> Floats:
        """A matrix for each subject, in which a place without a row stands apart."""
        shared = self._shared(rows.time[:, None] - rows.time[..., None])
        noise = np.where(is_row, self._noise(rows), 1.0)[..., None] * np.eye(is_row.shape[1])
        return shared * (is_row[:, None] & is_row[..., None]) + noise


class Ranges:
    """From the fitted `rows`, in the panel's order, with their sampling `weights`."""

    def __init__(
        self, family: Family, rows: Rows, starts: np.ndarray, weights: Floats, df: float
    ) -> None:
        self.spread, self._rows, self._weights = Spread.fitted(family, rows, starts), rows, weights
        self._firsts = np.repeat(starts[:-1], np.diff(starts))
        # The fit follows its own rows more closely than it will a new one.
        self._optimism = len(weights) / max(len(weights) - df, 1.0)
        counts = rows.response * rows.trials
        is_whole = np.allclose(counts, counts.round(), rtol=0, atol=1e-6)
        self._is_discrete = is_whole and not family.has_free_scale

    def tails(self, level: float, with_earlier: bool) -> Floats:
        """The probabilities, under the family's distribution, that are to bound the range."""
        place = np.arange(len(self._firsts))
        chosen = _sample(place[place > self._firsts] if with_earlier else place, MOST_ROWS)
        tail, rows = (1 - level) / 2, self._rows.take(chosen)
        nominal = np.array([tail, 1 - tail])
        if len(chosen) < 2:
            return nominal
        earlier = latest(self._firsts[chosen] if with_earlier else chosen, chosen)
        law = self._law(*self.spread.forecast(rows, self._rows, earlier)[:2], rows.trials)
        if self._is_discrete:  # Each count takes a place within its own probability.
            counts, within = (rows.response * rows.trials).round(), _evenly(len(chosen))
            shares = within * law.cdf(counts) + (1 - within) * law.cdf(counts - 1)
        else:
            shares = law.cdf(rows.response)
        order = np.argsort(shares)
        weights = self._weights[chosen][order] / self._weights[chosen].mean()
        # A new row falls below the k-th of n with the chance k / (n + 1).
        places = (weights.cumsum() + (1 - weights) / 2) / (len(order) + 1)
        outermost = min(shares.min(), tail), max(shares.max(), 1 - tail)
        return np.clip(np.interp(nominal, places, shares[order], *outermost), 1e-15, 1 - 1e-15)

    def ends(self, found: Forecast, error: Floats, trials: Floats, tails: Floats) -> Floats:
        """`error` is the standard error of the mean, and `tails` has two columns."""
        variance = found.variance * self._optimism + error**2
        law, (low, high) = self._law(found.mean, variance, trials), tails.T
        lower = law.ppf(low)
        if not self._is_discrete:
            return np.column_stack([lower, law.ppf(high)])
        # What whole numbers leave unused of one tail goes to the other.
        allowed = low + 1 - high
        upper = law.ppf(1 - allowed + law.cdf(lower - 1))
        lower = np.clip(law.ppf(np.maximum(allowed - 1 + law.cdf(upper), low)), lower, upper)
        return np.column_stack([lower, upper]) / trials[:, None]

    def _law(self, mean: Floats, variance: Floats, trials: Floats) -> Any:
        family = self.spread.family
        if family.name == "binomial":
            size = mean * (1 - mean) / variance
            if self._is_discrete:
                return _Successes(mean, np.clip(size, 1, trials), trials)
            size = np.maximum(size - 1, 1e-3)
            return stats.beta(mean * size, (1 - mean) * size)
        if self._is_discrete:
            chance = np.minimum(mean / variance, 1 - 1e-6)
            return stats.nbinom(mean * chance / (1 - chance), chance)
        if family.link == "log":
            return stats.gamma(mean**2 / variance, scale=variance / mean)
        return stats.norm(mean, np.sqrt(variance))


class _Successes(NamedTuple):
    """Out of `trials` whose share varies as that of `size` independent ones does."""

    chance: Floats
    size: Floats
    trials: Floats

    def cdf(self, counts: Floats) -> Floats:
        among = (np.clip(counts, 0, self.trials - 1) + 0.5) * self.size / self.trials - 0.5
        inside = special.betainc(self.size - among, among + 1, 1 - self.chance)
        return np.select([counts < 0, counts >= self.trials], [0.0, 1.0], inside)

    def ppf(self, shares: Floats) -> Floats:
        low, high = np.full(len(self.trials), -1.0), self.trials
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            is_enough = self.cdf(middle) >= shares
            low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
        return high


def _sample(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, False)


def _evenly(count: int) -> Floats:
    """Numbers between 0 and 1, spread more evenly than random ones are."""
    return (np.arange(count) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
