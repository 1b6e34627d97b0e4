"""Test whether a curve is flat, or straight. See docs/method.md.

The direction is not estimated under these hypotheses, so no statistic at the fitted one has its
usual distribution. Smooth departures are tried along many directions instead, and the best is
compared with the best after the subjects' scores have been given random signs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from blockel import options
from blockel.estimation.matrices import inverse_root
from blockel.inference.leverage import without_leverage
from blockel.inference.outcomes import Test
from blockel.inference.plain_model import decorrelated, fit_plain, pseudo_inverse
from blockel.inference.predictor import Points, Predictor
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats

FLIPS = 1999
SMALLEST_P = 1 / (FLIPS + 1)
# Along a direction, the first so many cosines of the index's rank are tested together.
ORDERS = (2, 4, 8)
# The likeliest departure counts for as much as this many of the others.
FAVOUR = 3.0
DIRECTIONS_PER_COLUMN = 16
# Large data get fewer directions, so that there are about this many rows over all of them.
ROW_BUDGET = 1_000_000
# More subjects than this share signs.
MOST_BLOCKS = 500


class Departure(NamedTuple):
    """Scores for some columns, made uncorrelated: their sums, and a row for each block."""

    total: Floats
    blocks: Floats


class Null:
    """The fit in which one curve is flat or straight, and the other curves are linearised."""

    def __init__(self, at: Linearisation, number: int, is_straight: bool) -> None:
        sample, estimate, panel = at.sample, at.estimate, at.sample.panel
        own = sample.columns[number]
        canonical = sample.whitened() if sample.whitening is None else sample
        assert canonical.whitening is not None
        self.at, self.index = at, canonical.rows.index[own]
        self.axes = np.linalg.inv(canonical.whitening[own, own])  # The user's columns, in `index`.
        self.levels = sample.groups(number) == np.arange(estimate.curves[number].levels)[:, None]
        lines = self.in_levels(self.index) if is_straight else self.index[:0]

        points = Points(panel.linear, panel.index, panel.offset, panel.curves)
        others = np.delete(
            np.arange(at.size), np.r_[estimate.layout.curves[number], at.layout.turns[number]]
        )
        columns = np.concatenate((Predictor(at)(points)[1].T[others], self.levels, lines))
        penalty, gamma = np.zeros((len(columns),) * 2), others[others < estimate.basis_size]
        penalty[: len(gamma), : len(gamma)] = estimate.penalty_matrix[np.ix_(gamma, gamma)]
        nearest = columns @ (estimate.predictor - panel.offset)
        start = pseudo_inverse(columns @ columns.T + penalty) @ nearest
        self.fit = fit = fit_plain(at, panel.offset, columns, penalty, start)
        self.slopes = fit.coefficients[len(columns) - len(lines) :]

        # Fitting shrinks each subject's residuals. Half of its deletion step restores their spread.
        design, starts = fit.decorrelated.design, at.rows.starts
        self._inverse = pseudo_inverse(fit.information)
        root = inverse_root(fit.information + np.diag(1e-9 * np.diag(fit.information) + 1e-200))
        steps = without_leverage(fit.decorrelated.scores.T, design, starts, root)
        moves = (np.repeat(steps, np.diff(starts), axis=0) * design.T).sum(axis=1)
        self._restored = fit.decorrelated.residual + moves / 2
        self._block = sample.subject_ranks(estimate.predictor) % MOST_BLOCKS

    def in_levels(self, columns: Floats) -> Floats:
        """Each column once for each level, and zero in the others."""
        return (columns[:, None] * self.levels).reshape(-1, columns.shape[1])

    def departures(self, columns: Floats, counts: tuple[int, ...]) -> list[Departure]:
        """For each count of leading columns, what they add to the fit. That may be nothing."""
        design, residual, _ = self.fit.decorrelated
        raw = decorrelated(self.at, self.fit.predictor, self.in_levels(columns)).design
        new = raw - raw @ design.T @ self._inverse @ design
        scores = self.at.adjusted(
            np.add.reduceat(new * self._restored, self.at.rows.starts[:-1], 1)
        )
        if len(self._block) > MOST_BLOCKS:
            scores = np.array([np.bincount(self._block, row) for row in scores])
        else:
            scores = scores[:, np.argsort(self._block)]
        total, found = new @ residual, []
        unit = (raw**2).sum(axis=1).max() * (residual**2).mean()
        for count in counts:
            leading = slice(count * len(self.levels))
            sizes, vectors = np.linalg.eigh(scores[leading] @ scores[leading].T)
            is_kept = sizes > 1e-10 * unit
            root = vectors[:, is_kept] / np.sqrt(sizes[is_kept])
            found.append(Departure(total[leading] @ root, scores[leading].T @ root))
        return found


def test_shape(at: Linearisation, number: int, shape: str, seed: int = 0) -> Test:
    """The p-value is NaN if the index has too few values for any departure."""
    is_straight = options.choose("shape", shape, options.SHAPES) == "linear"
    null, generator = Null(at, number, is_straight), np.random.default_rng(seed)
    signs = generator.choice([-1.0, 1.0], (FLIPS, min(at.n_blocks, MOST_BLOCKS)))
    if is_straight:  # A bend along the straight lines' own direction.
        slopes = null.slopes.reshape(len(null.index), -1)
        direction = np.linalg.svd(slopes, full_matrices=False)[0][:, 0]
        first = null.departures(_cosines(direction @ null.index, 3), (3,))[0]
    else:
        first = null.departures(null.index, (len(null.index),))[0]
    # Row 0 is the data's, and the others follow the signs. A column is a kind of departure.
    best = np.zeros((FLIPS + 1, 1 + len(ORDERS)))
    best[:, 0], dfs = _statistics(first, signs), [len(first.total), *[0] * len(ORDERS)]
    # By Bonferroni's inequality, nothing else can then raise the p-value off its floor.
    if not special.chdtrc(max(dfs[0], 1), best[0, 0]) < SMALLEST_P / 10:
        for direction in _directions(null, generator):
            cosines = _cosines(direction @ null.index, ORDERS[-1])
            for kind, departure in enumerate(null.departures(cosines, ORDERS), start=1):
                values = _statistics(departure, signs)
                dfs[kind] = len(departure.total) if values[0] > best[0, kind] else dfs[kind]
                best[:, kind] = np.maximum(best[:, kind], values)
    if not any(dfs):
        return Test(math.nan, 0, math.nan, null.fit.converged)
    # Each kind's own p-value, in every row; and then the smallest of them against the others'.
    rates = np.column_stack([_share_above(kind) for kind in best.T])
    rates[:, 0] /= FAVOUR
    kind, smallest = int(rates[0].argmin()), rates.min(axis=1)
    p_value = float((smallest <= smallest[0]).mean())
    return Test(float(best[0, kind]), dfs[kind], p_value, null.fit.converged)


def _statistics(departure: Departure, signs: Floats) -> Floats:
    return np.append(departure.total @ departure.total, ((signs @ departure.blocks) ** 2).sum(1))


def _share_above(values: Floats) -> Floats:
    """For each value, the share that are as large, up to rounding."""
    return 1 - np.searchsorted(np.sort(values), values * (1 - 1e-9)) / len(values)


def _cosines(index: Floats, count: int) -> Floats:
    """Of the ranks, so that neither skew nor an outlying row decides a test."""
    _, position, ties = np.unique(index.round(9), return_inverse=True, return_counts=True)
    ranks = (ties.cumsum() - ties / 2) / len(index)
    return np.cos(np.pi * np.arange(1, count + 1)[:, None] * ranks)[:, position]


def _directions(null: Null, generator: np.random.Generator) -> Floats:
    """Among the uncorrelated columns: the user's own, and then others at random."""
    width, n_rows = null.index.shape
    count = min(DIRECTIONS_PER_COLUMN * (width - 1), max(ROW_BUDGET // n_rows, width))
    return np.vstack((null.axes, generator.standard_normal((count, width))))
