"""Propose values for a column's uncertain cells, from the other covariates alone."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from blockel.errors import InputError
from blockel.features.imputation.cells import Cells
from blockel.features.imputation.regressors import Regressors
from blockel.features.imputation.scales import Scale
from blockel.features.imputation.series import Series, Visits, truncated
from blockel.panel import Floats
from blockel.wording import counted, quote

# New values that compete with a cell's present one.
TRIES = 3
FEWEST_SEEN, LEAST_SHARE, LEAST_RELIABILITY = 10, 0.1, 0.1


class Latent:
    """Normal values, with a regression on some columns and a `Series` of residuals."""

    def __init__(self, values: Floats, visits: Visits, rng: np.random.Generator) -> None:
        self.values, self._visits, self._rng = values, visits, rng
        self._working = Series(visits, 1e-9 * values.var(), values.var(), 0.0)

    def refresh(self, given: Regressors, seen: Floats | None = None, noise: float = 0.0) -> None:
        """Draw the parameters. Noisy values that were `seen` say more of them than draws do."""
        columns, lines = np.hstack(given), given.lines.shape[1]
        target, rng, visits = self.values if seen is None else seen, self._rng, self._visits
        white = self._working.whitened(np.column_stack((columns, target - target.mean())))
        moments = (white.T * visits.mass) @ white
        # The columns are standardised, and a weak prior keeps collinear ones apart.
        root = np.linalg.cholesky(moments[:-1, :-1] + np.eye(columns.shape[1]) / target.var())
        side = linalg.solve_triangular(root, moments[:-1, -1], lower=True, check_finite=False)
        is_kept = visits.is_needed(side) | (np.arange(len(side)) < lines)
        side = is_kept * (side + rng.normal(size=len(side)))
        mean = target.mean() + columns @ linalg.solve_triangular(root.T, side, check_finite=False)
        self._working = self.series = Series.drawn(target - mean, visits, rng)
        if noise:
            self.series = Series.drawn(target - mean, visits, rng, noise)
        self._centre = mean + self.series.intercepts(self.values - mean, rng)

    def standardise(self) -> None:
        """For values of which only the signs count."""
        factor = self.series.variance**-0.5
        self.values, self._centre = self.values * factor, self._centre * factor
        self._working = self.series = self.series.scaled(factor)

    def given_others(self, units: np.ndarray) -> tuple[Floats, Floats]:
        mean, sd = self.series.given_neighbours(self.values - self._centre)
        return (self._centre + mean)[units], sd[units]


class Covariate:
    """`cells` and `values` are by unit: by subject if the column is fixed within those, or by row.

    A sweep calls `refresh`, and then `propose` and `accept` for sets of units that are no
    neighbours.
    """

    values: Floats

    def __init__(self, cells: Cells, visits: Visits, rng: np.random.Generator) -> None:
        self.name, self._rng, self.units = cells.name, rng, np.arange(len(visits.who))
        if (rows := _baseline_rows(cells, visits)) is not None:
            cells, self.units, visits = cells.take(rows), visits.who, visits.subjects()
        self.cells, self.visits, self.is_baseline = cells, visits, rows is not None
        self.is_gone = np.isnan(cells.values)
        self.is_uncertain = self.is_gone | (cells.repeats is not None)
        self._seen = cells.values[~self.is_gone]
        if len(self._seen) < max(FEWEST_SEEN, LEAST_SHARE * len(self.is_gone)):
            whole = counted(len(self.is_gone), "subject" if self.is_baseline else "row")
            raise InputError(
                f"Too little of {quote(self.name)} is observed to impute it: {len(self._seen):,} "
                f"of {whole}. It takes {FEWEST_SEEN}, and {LEAST_SHARE:.0%} of them."
            )

    def features(self) -> Floats:
        """What other columns are regressed on."""
        raise NotImplementedError

    def refresh(self, given: Regressors) -> None:
        raise NotImplementedError

    def propose(self, units: np.ndarray) -> tuple[Floats, Floats]:
        """Rows of values for these units, and the logarithm of each one's weight so far."""
        raise NotImplementedError

    def choose(self, weights: Floats) -> np.ndarray:
        """For each unit a row of the proposals, given the logarithms of their whole weights."""
        return (weights + self._rng.gumbel(size=weights.shape)).argmax(axis=0)

    def accept(self, units: np.ndarray, values: Floats) -> None:
        self.values[units] = values


class Measurement(Covariate):
    """A column of numbers. `error` is the standard deviation of one measurement, if it has any."""

    def __init__(
        self, cells: Cells, visits: Visits, rng: np.random.Generator, start: Floats, is_logged: bool
    ) -> None:
        super().__init__(cells, visits, rng)
        cells, self.ends = self.cells, [-math.inf, math.inf]
        self.error = self._error()
        if self.error:
            scale = Scale.of_noisy(self._seen, self._noise(self.error**2)[~self.is_gone].mean())
        else:
            under, over = (int(np.isfinite(ends).sum()) for ends in (cells.high, cells.low))
            scale = Scale.of(self._seen, under, over, cells.high.min())
        self._scale = Scale(0.0) if is_logged else scale
        self.values = np.empty(len(self.is_gone))
        self.values[self.units] = start
        if self.error and self._scale.origin is not None:
            self.values = self._plausible(self._scale.origin)
        self.values = (
            self.values if self.error else np.where(self.is_gone, self.values, cells.values)
        )
        self._latent = Latent(self._scale.to(self.values).copy(), self.visits, rng)

    def _error(self) -> float:
        cells, name = self.cells, quote(self.name)
        if cells.repeats is None:
            return 0.0
        self._df, error = float(np.maximum(cells.repeats - 1, 0).sum()), cells.error or 0.0
        if cells.squares is not None:
            if self._df < FEWEST_SEEN or not cells.squares.any():
                raise InputError(
                    f"The error of {name} cannot be estimated: that takes {FEWEST_SEEN} repeated "
                    "measurements, which must not all agree."
                )
            error = math.sqrt(cells.squares.sum() / self._df)
        if self._noise(error**2)[~self.is_gone].mean() > (1 - LEAST_RELIABILITY) * self._seen.var():
            raise InputError(
                f"The error of {name}, {error:.3g}, is larger than the column's spread allows: its "
                f"standard deviation is {self._seen.std():.3g}, so next to nothing of it would be "
                "signal. Give a standard deviation, in the column's own units."
            )
        return error

    def _noise(self, variance: float) -> Floats:
        """The variance of each value's error, which is infinite where there is no value."""
        with np.errstate(divide="ignore"):
            return variance / np.asarray(self.cells.repeats)

    def _plausible(self, origin: float) -> Floats:
        """Log-normal values with the right moments, each near its measurement."""
        noise, mean = self._noise(self.error**2), abs(self._seen.mean() - origin)
        spread = math.log1p((self._seen.var() - noise[~self.is_gone].mean()) / mean**2)
        found, best = self.values, np.full(len(noise), -np.inf)
        for _ in range(100):
            tried = origin + mean * self._rng.lognormal(-spread / 2, spread**0.5, len(noise))
            weights = self._rng.gumbel(size=len(noise)) + self._fit(tried, slice(None), noise)
            found, best = np.where(weights > best, tried, found), np.maximum(weights, best)
        return found

    def _fit(self, values: Floats, units: np.ndarray | slice, noise: Floats) -> Floats:
        """The log likelihood of the measurements."""
        return -(np.nan_to_num(self.cells.values[units] - values) ** 2) / (2 * noise[units])

    def features(self) -> Floats:
        return self._latent.values[:, None]

    def refresh(self, given: Regressors) -> None:
        if self.error:
            luck = 1.0 if self.cells.error else self._df / self._rng.chisquare(self._df)
            self._variances = self._noise(self.error**2 * luck)
        if self.error and self._scale.origin is None:
            seen = np.where(self.is_gone, self.values, self.cells.values)
            noise = np.average(np.where(self.is_gone, 0, self._variances), weights=self.visits.mass)
            self._latent.refresh(given, seen, float(noise))
        else:
            self._latent.refresh(given)

    def propose(self, units: np.ndarray) -> tuple[Floats, Floats]:
        (mean, sd), scale, cells = self._latent.given_others(units), self._scale, self.cells
        if is_normal := bool(self.error) and scale.origin is None:
            trust = sd**2 / (sd**2 + self._variances[units])
            mean = mean + trust * np.nan_to_num(cells.values[units] - mean)
            sd = sd * np.sqrt(1 - trust)
        low = scale.to(np.maximum(cells.low[units], self.ends[0]))
        high = scale.to(np.minimum(cells.high[units], self.ends[1]))
        # Skewed and noisy values are proposed without their measurement, so it takes more.
        tries = TRIES * (3 if self.error and not is_normal else 1)
        drawn = truncated(mean, sd, low, high, self._rng.random((tries, len(units))))
        values = np.vstack((self.values[units], scale.back(drawn).clip(self.ends[0], self.ends[1])))
        if self.error and not is_normal:
            return values, self._fit(values, units, self._variances)
        return values, np.zeros_like(values)

    def choose(self, weights: Floats) -> np.ndarray:
        """A new value, by Metropolis's rule. Left in the draw, the present one would stay often."""
        chosen, shares = 1 + super().choose(weights[1:]), np.exp(weights - weights.max(axis=0))
        forth, back = (shares.sum(axis=0) - shares[k, np.arange(len(chosen))] for k in (0, chosen))
        return np.where(self._rng.random(len(chosen)) * back < forth, chosen, 0)

    def accept(self, units: np.ndarray, values: Floats) -> None:
        self.values[units], self._latent.values[units] = values, self._scale.to(values)


class Factor(Covariate):
    """A cell has the first level whose latent normal is positive, or else the last level."""

    def __init__(self, cells: Cells, visits: Visits, rng: np.random.Generator) -> None:
        super().__init__(cells, visits, rng)
        self.levels, counts = np.unique(self._seen, return_counts=True)
        self.values = np.where(
            self.is_gone, rng.choice(self._seen, len(self.is_gone)), self.cells.values
        )
        means = special.ndtri(counts / counts[::-1].cumsum()[::-1])[:-1]
        everyone, ones = np.arange(len(self.values)), np.ones(len(self.values))
        self._latents = [
            Latent(truncated(mean * ones, ones, *ends, rng.random(len(ones))), self.visits, rng)
            for mean, ends in zip(means, self._ends(everyone), strict=True)
        ]

    def _ends(self, units: np.ndarray) -> Iterator[tuple[Floats, Floats]]:
        values = self.values[units]
        for level in self.levels[:-1]:
            yield np.where(values == level, 0, -np.inf), np.where(values > level, 0, np.inf)

    def features(self) -> Floats:
        return 1.0 * (self.values[:, None] == self.levels[1:])

    def refresh(self, given: Regressors) -> None:
        for latent in self._latents:
            latent.refresh(given)
            latent.standardise()
        for half in self.visits.apart():
            self.accept(units := np.flatnonzero(half), self.values[units])

    def propose(self, units: np.ndarray) -> tuple[Floats, Floats]:
        ratios = np.array([np.divide(*latent.given_others(units)) for latent in self._latents])
        none = np.zeros((1, len(units)))
        passed = np.vstack((none, special.log_ndtr(-ratios))).cumsum(axis=0)
        return self.levels[:, None] + none, passed + np.vstack((special.log_ndtr(ratios), none))

    def accept(self, units: np.ndarray, values: Floats) -> None:
        self.values[units] = values
        for latent, ends in zip(self._latents, self._ends(units), strict=True):
            uniform = self._rng.random(len(units))
            latent.values[units] = truncated(*latent.given_others(units), *ends, uniform)


def _baseline_rows(cells: Cells, visits: Visits) -> np.ndarray | None:
    """If no subject shows two values, the row that says most of each one's value."""
    is_seen = ~np.isnan(cells.values)
    is_told = is_seen | cells.is_censored
    rows = np.lexsort((~is_told, visits.who))[visits.starts]
    known = np.array([np.nan_to_num(cells.values), is_seen, cells.low, cells.high])
    is_fixed = (known == known[:, rows[visits.who]]).all(axis=0)[is_told].all()
    # One value at some visit shows nothing of the others, unless it is always the first.
    is_shown = visits.sums(1 * is_told).max() > 1 or not visits.rank[is_told].any()
    return rows if is_fixed and is_shown and visits.sizes.max() > 1 else None
