"""The mixed correlation: a subject effect, a serial part that fades with the gap, and noise.

A *mixture* holds their three shares of the variance, and the serial part's rate of decay in the
sample's unit of time. It maximises the Gaussian likelihood of the Pearson residuals.
"""

import math

import numpy as np

from blockel.kernels.layout import Floats, Rows
from blockel.kernels.sequential import mixed_innovations

# Visits that coincide would otherwise get a boundless weight.
LEAST_NOISE = 1e-5
STARTING_RATES = 5
MOST_STEPS = 20
# In -2 log likelihood. Three parts often fit alike along a ridge, which is not worth following.
LEAST_GAIN = 1e-4


def fit_mixture(
    rows: Rows, residual: Floats, weights: Floats, start: Floats | None
) -> tuple[Floats, float]:
    """The best mixture near `start`, and what it gains on it in -2 log likelihood."""
    if len(rows.gaps) == 1:
        return np.array([0.0, 0.0, 1.0, 1.0]), 0.0
    likelihood = _Likelihood(rows, residual, weights)
    if start is None:
        rates = np.linspace(likelihood.lowest[3], likelihood.highest[3], STARTING_RATES + 2)[1:-1]
        point = min((np.array([0.3, 0.4, 0.3, rate]) for rate in rates), key=likelihood.misfit)
    else:
        point = np.append(start[:3], math.log(start[3]))
    point = likelihood.rescaled(point)
    first = misfit = likelihood.misfit(point)
    for _ in range(MOST_STEPS):
        moved, lower = likelihood.step(point, misfit)
        if not lower < misfit - LEAST_GAIN:
            break
        point, misfit = moved, lower
    return np.append(point[:3] / point[:3].sum(), math.exp(point[3])), first - misfit


def correlation_at(mixture: Floats, gap: float) -> float:
    return float(mixture[0] + mixture[1] * math.exp(-mixture[3] * gap))


class _Likelihood:
    """Of a *point*: the three variances, and the logarithm of the rate."""

    def __init__(self, rows: Rows, residual: Floats, weights: Floats) -> None:
        self._rows, self._weights = rows, weights
        self._residual = residual / math.sqrt(weights @ residual**2 / weights.sum())
        self._lags, self._out = np.empty((len(rows.gaps), 2)), np.empty((5, len(residual)))
        # Past these rates the serial part is a second subject effect, or more noise.
        span = np.add.reduceat(rows.gaps[rows.gap_code], rows.starts[:-1]).max()
        self.lowest = np.array([0.0, 0.0, LEAST_NOISE, math.log(0.1 / span)])
        self.highest = np.array([np.inf, np.inf, np.inf, math.log(3 / rows.gaps[1])])

    def _filtered(self, point: Floats) -> tuple[Floats, Floats]:
        """The standardised innovations, and the logarithms of 1 / sd."""
        rows, mixture = self._rows, np.append(point[:3], math.exp(point[3]))
        mixed_innovations(mixture, rows.gap_code, rows.gaps, self._residual, self._lags, self._out)
        return self._out[4].copy(), np.log(self._out[3])

    def misfit(self, point: Floats) -> float:
        innovations, log_scale = self._filtered(point)
        return float(self._weights @ (innovations**2 - 2 * log_scale))

    def rescaled(self, point: Floats) -> Floats:
        """With the best total variance for its shares."""
        total = self._weights @ self._filtered(point)[0] ** 2 / self._weights.sum()
        return np.clip(point * [total, total, total, 1], self.lowest, self.highest)

    def step(self, point: Floats, misfit: float) -> tuple[Floats, float]:
        """One step of Fisher scoring within the bounds, damped until it gains."""
        score, information = self._derivatives(point)
        for damping in (1e-6, 1e-3, 1e-2, 0.1, 1.0, 10.0):
            damped = information + np.diag(
                damping * (np.diag(information) + 1e3 * (np.arange(4) == 3)) + 1e-9
            )
            moved = self._bounded(point, score, damped)
            if (lower := self.misfit(moved)) < misfit:
                return moved, lower
        return point, misfit

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        innovations, log_scale = self._filtered(point)
        spacing = 1e-5 * np.append(np.full(3, math.exp(-2 * log_scale.max())), 1.0)
        means, scales = np.empty((2, 4, len(innovations)))
        for k, shift in enumerate(np.diag(spacing)):
            moved, moved_scale = self._filtered(point + shift)
            scales[k] = (moved_scale - log_scale) / spacing[k]
            means[k] = (moved - innovations) / spacing[k] - innovations * scales[k]
        weights = self._weights
        score = scales @ (weights * (1 - innovations**2)) - means @ (weights * innovations)
        return score, (means * weights) @ means.T + 2 * (scales * weights) @ scales.T

    def _bounded(self, point: Floats, score: Floats, information: Floats) -> Floats:
        """Go towards the quadratic's peak; hold each coordinate at the bound that it meets."""
        free = ~(((point <= self.lowest) & (score < 0)) | ((point >= self.highest) & (score > 0)))
        moved = point.copy()
        while free.any():
            step, slope = np.zeros(4), score - information @ (moved - point)
            step[free] = np.linalg.solve(information[free][:, free], slope[free])
            room = np.where(step < 0, self.lowest, self.highest) - moved
            shares = np.divide(room, step, out=np.full(4, np.inf), where=step != 0)
            first = int(shares.argmin())
            moved += min(shares[first], 1.0) * step
            if shares[first] >= 1:
                break
            free[first] = False
            moved[first] = self.lowest[first] if step[first] < 0 else self.highest[first]
        return np.clip(moved, self.lowest, self.highest)
