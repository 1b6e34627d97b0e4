"""The lasso and the constraint on signs, for a GEE that is taken as quadratic in the weights."""

from typing import TYPE_CHECKING

import numpy as np

from blockel.estimation.passes import Portion
from blockel.panel import Floats

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

FOLDS = 10
# The penalties that are tried, as shares of the smallest that leaves no column.
PENALTIES = np.geomspace(1.0, 0.005, 24)
RESAMPLES = 200
# More subjects than this are dealt into so many bundles, which bounds the memory.
BUNDLES = 500
# Makes the problem in a weight's positive and negative parts strictly convex.
RIDGE = 1e-7


class Lasso:
    """For the last columns of a linear fit, one for each of `scales`. The others stay free.

    Each bundle of subjects has the loss w'Hw / 2 - g'w, in standardised weights w.
    """

    def __init__(
        self, fit: "PanelFit", scales: Floats, shrink: bool, signs: bool, seed: int
    ) -> None:
        at, count, self._signs = fit._subjects, len(scales), signs
        self._generator = np.random.default_rng(seed)
        bundles = self._generator.permutation(at.n_blocks) % BUNDLES
        free, own = slice(None, -count), slice(-count, None)
        fitted = np.linalg.solve(at.information[free, free], at.information[free, own])
        partial = np.vstack((-fitted, np.eye(count))) * at.sample.linear_scale[own] / scales

        def pieces(portion: Portion) -> tuple[np.ndarray, Floats]:
            owners = bundles[portion.subjects].repeat(np.diff(portion.starts))
            return owners, portion.design.T @ partial

        owners, design = map(np.concatenate, zip(*at._pass(pieces, 0, at.size)[1], strict=True))
        order = np.argsort(owners, kind="stable")
        parts = np.split(design[order], np.bincount(owners).cumsum()[:-1])
        self._information = np.array([part.T @ part for part in parts])
        self._targets = self._information @ (fit.coefficients[own] * scales)
        np.add.at(self._targets, bundles, at.scores @ partial)
        self._penalty = self._chosen_penalty() if shrink else 0.0
        self.weights = self._solve(np.ones(len(parts)), [self._penalty])[0] / scales

    def _chosen_penalty(self) -> float:
        """The one with the least loss on held-out subjects."""
        grid = np.abs(self._targets.mean(axis=0)).max() * PENALTIES
        folds, losses = np.arange(len(self._targets)) % FOLDS, np.zeros(len(grid))
        for held in (folds == fold for fold in np.unique(folds)):
            path = self._solve(1.0 * ~held, grid)
            information, target = self._information[held].sum(0), self._targets[held].sum(0)
            losses += ((path @ information / 2 - target) * path).sum(axis=1)
        return float(grid[losses.argmin()])

    def _solve(self, counts: Floats, penalties: Floats | list[float]) -> Floats:
        """A row of weights for each penalty, with each bundle counted so often."""
        from scipy.optimize import nnls  # Slow to import, and few fits need it.

        shares = counts / counts.sum()
        information, target = np.tensordot(shares, self._information, 1), shares @ self._targets
        eye, found = np.eye(len(target)), np.zeros((len(penalties), len(target)))
        best = np.zeros(len(penalties))
        # The weights are `parts` times numbers that are not negative.
        for parts in (eye, -eye) if self._signs else (np.hstack((eye, -eye)),):
            square = parts.T @ information @ parts
            root = np.linalg.cholesky(square + RIDGE * np.diag(square).mean() * np.eye(len(square)))
            pulls = target @ parts - np.array(penalties)[:, None]
            for row, side in enumerate(np.linalg.solve(root, pulls.T).T):
                sizes = nnls(root.T, side, maxiter=100 * len(side))[0]
                sizes *= sizes > RIDGE * np.abs(target).max() / np.diag(square).mean()
                if (gain := pulls[row] @ sizes) > best[row]:
                    best[row], found[row] = gain, parts @ sizes
        return found

    def resampled(self) -> Floats:
        """The standardised weights in bootstrap samples of subjects, at the same penalty."""
        count = len(self._targets)
        draws = self._generator.multinomial(count, np.full(count, 1 / count), RESAMPLES)
        return np.concatenate([self._solve(draw, [self._penalty]) for draw in draws])
