"""Normal values that are a subject's intercept plus an autoregression over its visits."""

from typing import NamedTuple

import numpy as np
from scipy import special

from blockel.panel import Floats

_PHI = np.linspace(0, 0.95, 39)
# No part of a variance is taken for less than this share of it.
_LEAST = 0.01


class Visits:
    """Whose each row is, and which rows are neighbours. Rows are sorted by subject and time."""

    def __init__(self, starts: np.ndarray, is_timed: bool, weights: Floats | None = None) -> None:
        self.starts, self.sizes = starts[:-1], np.diff(starts)
        self.who = np.arange(len(self.sizes)).repeat(self.sizes)
        self.rank = np.arange(len(self.who)) - self.starts[self.who]
        self.follows = (self.rank > 0) & is_timed
        weights = np.ones(len(self.who)) if weights is None else weights
        self.mass = weights * weights.sum() / (weights @ weights)  # In all, Kish's count of rows.
        pairs = np.bincount(self.sizes)[::-1].cumsum().cumsum()[::-1][3:]  # From lag 2 on.
        self.far = _PHI[:, None] ** np.arange(2, len(pairs) + 2) @ pairs / max(pairs.sum(), 1)

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def means(self, values: Floats) -> Floats:
        return (self.sums(values).T / self.sizes).T

    def is_needed(self, ratios: Floats) -> np.ndarray:
        """Schwarz's criterion, for coefficients over their errors."""
        return ratios**2 > np.log(self.mass.sum())

    def are_related(self, left: Floats, right: Floats) -> bool:
        """Whether any two of these centred columns are, by the subjects' sums of products."""
        scores = self.sums(left[:, :, None] * (right.T * self.mass).T[:, None])
        ratios = scores.sum(axis=0) / np.sqrt((scores**2).sum(axis=0) + 1)
        return bool(self.is_needed(ratios).any())

    def subjects(self) -> "Visits":
        """With one row for each subject."""
        return Visits(np.arange(len(self.sizes) + 1), False, self.means(self.mass))

    def apart(self) -> list[np.ndarray]:
        """Sets of rows in which no two are neighbours."""
        return [self.rank % 2 == 0, self.rank % 2 == 1] if self.follows.any() else [self.rank >= 0]


class Series(NamedTuple):
    """The variances of the intercept and of the rest, and the rest's autocorrelation."""

    visits: Visits
    between: float
    within: float
    phi: float

    @classmethod
    def drawn(
        cls, residuals: Floats, visits: Visits, rng: np.random.Generator, noise: float = 0.0
    ) -> "Series":
        """By moments, each with its sampling error. They also hold the variance `noise`."""
        mass, follows, sizes = visits.mass, visits.follows, visits.sizes
        total, subjects = mass @ residuals**2 / mass.sum(), len(sizes)
        weights = visits.means(mass)
        products = weights @ (visits.sums(residuals) ** 2 - visits.sums(residuals**2)) / 2
        pairs = weights @ (sizes * (sizes - 1)) / 2
        near = weights[visits.who] * follows
        beside = near[1:] @ (residuals[1:] * residuals[:-1])
        shared = beside / near.sum() if follows.any() else products / max(pairs, 1e-300)
        shared = float(np.clip(shared, 0, total))
        df = np.array([max(len(mass) - subjects, subjects), subjects])
        own, shared = np.array([total - shared, shared]) * df / rng.chisquare(df)
        own = max(own - noise, _LEAST * total)
        if not (follows.any() and visits.far.any()):
            return cls(visits, max(shared, 1e-9 * total), own, 0.0)
        within = own / (1 - _PHI)
        between = own + shared - within
        misfit = np.abs(between + within * visits.far - (products - beside) / (pairs - near.sum()))
        best = np.where(between >= -1e-12 * total, misfit, np.inf).argmin()
        return cls(visits, max(between[best], 1e-9 * total), within[best], _PHI[best])

    @property
    def variance(self) -> float:
        return self.between + self.within

    def scaled(self, factor: float) -> "Series":
        return self._replace(between=self.between * factor**2, within=self.within * factor**2)

    def innovations(self, values: Floats) -> Floats:
        """Standard normals, along the last axis, from values without their intercepts."""
        follows = self.visits.follows
        steps = values - self.phi * follows * np.roll(values, 1, axis=-1)
        return steps / np.sqrt(self.within * (1 - self.phi**2 * follows))

    def whitened(self, columns: Floats) -> Floats:
        """Standard normals from columns that still have their intercepts."""
        visits, steps = self.visits, self.innovations(columns.T).T
        ones = self.innovations(np.ones(len(columns)))[:, None]
        size = visits.sums(ones**2)
        shares = (1 - 1 / np.sqrt(1 + self.between * size)) / size
        return steps - ones * (shares * visits.sums(ones * steps))[visits.who]

    def intercepts(self, residuals: Floats, rng: np.random.Generator) -> Floats:
        """A draw for each row's subject."""
        visits, ones = self.visits, self.innovations(np.ones(len(residuals)))
        precision = visits.sums(ones**2) + 1 / self.between
        mean = visits.sums(ones * self.innovations(residuals)) / precision
        return (mean + rng.normal(size=len(mean)) / np.sqrt(precision))[visits.who]

    def given_neighbours(self, values: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each value without its intercept."""
        before, phi = self.visits.follows, self.phi
        after = np.roll(before, -1)
        precision = np.where(before, 1.0, 1 - phi**2) + phi**2 * after
        pull = phi * (before * np.roll(values, 1) + after * np.roll(values, -1))
        return pull / precision, np.sqrt(self.within * (1 - phi**2) / precision)


def truncated(mean: Floats, sd: Floats, low: Floats, high: Floats, uniform: Floats) -> Floats:
    """Normal values between bounds, from uniform ones."""
    first, last = (low - mean) / sd, (high - mean) / sd
    side = np.where(first > 0, -1.0, 1.0)  # The lower tail keeps its digits.
    first, last = special.ndtr(side * first), special.ndtr(side * last)
    share = np.clip(first + uniform * (last - first), 1e-300, 1 - 1e-16)
    return np.clip(mean + sd * side * special.ndtri(share), low, high)
