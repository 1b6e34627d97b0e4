"""The linear approximation to the estimator, and the sandwich covariance that follows from it."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np

from blockel.errors import FitError
from blockel.estimation.estimate import Estimate
from blockel.estimation.matrices import block_diagonal, inverse_root, symmetric
from blockel.estimation.passes import Portion, is_large, run_pass, side_by_side
from blockel.estimation.sample import Sample
from blockel.estimation.scratch import borrow
from blockel.inference.leverage import Leverage, count_effective_blocks, without_leverage
from blockel.kernels.layout import PEARSON, Floats, Rows, Work
from blockel.panel import MONOTONE

# The only subject to leave at some visit has a leverage near 1 in the dropout model.
MOST_LEVERAGE = 0.5


class Linearisation:
    """The information and the block scores at an estimate.

    Both are in the solver's coordinates: gamma, standardised beta, and the tangent at alpha.
    With dropout, the scores are `adjusted`, and `explained_scores` is what that took from them.
    """

    def __init__(self, sample: Sample, estimate: Estimate, rows: Rows | None = None) -> None:
        self.sample, self.estimate, self.layout = sample, estimate, estimate.layout
        self.rows = sample.rows if rows is None else rows
        self.model = estimate.model(sample)
        self.n_blocks = len(self.rows.starts) - 1
        self.size = size = self.layout.size
        self.explained = sample.dropout.score_basis(self.rows.starts) if sample.dropout else None
        # The scores of large data outweigh it, so they are worked out again where they are needed.
        self._keeps_scores = self.explained is not None or not is_large(self.rows)
        work, parts = self._pass(attrgetter("scores"), size if self._keeps_scores else 0, full=True)

        pearson = work.moments[PEARSON]
        if not 0 < pearson < np.inf or not np.isfinite(work.gram).all():
            raise FitError(
                "the fit leaves no residual variation to draw inference from, or diverged"
            )
        self.information = symmetric(work.gram[:size, :size])
        self.tangent, self.total_score = work.tangent.copy(), work.gram[size, :size].copy()
        self.dispersion = float(pearson / len(self.rows.response))
        if self._keeps_scores:
            scores = side_by_side(parts)
            scores -= scores.sum(axis=1, keepdims=True) / self.n_blocks
            self._scores = scores.T
        else:
            self._mean_score = self.total_score.copy()
            self._mean_score[self.layout.gamma] += self.model.penalty @ estimate.gamma
            self._mean_score /= self.n_blocks
        if self.explained is not None:
            self.explained_scores = self.explained.T @ (self.explained @ self._scores)
            self._scores -= self.explained_scores

    def _pass(
        self, use: Callable[[Portion], Any], scores: int, design: int = 0, full: bool = False
    ) -> tuple[Work, list[Any]]:
        """`run_pass` at the estimate, in borrowed space."""
        work, state = borrow(self.rows, self.model), self.estimate.state
        self.anchor(state, work)
        return work, run_pass(
            self.rows, self.model, state, work, full=full, use=use, scores=scores, design=design
        )

    def _scores_of(self, portion: Portion) -> Floats:
        if self._keeps_scores:
            return self._scores[portion.subjects]
        return portion.scores.T - self._mean_score

    @property
    def scores(self) -> Floats:
        """Centred, with one row for each block."""
        return self._scores if self._keeps_scores else self.scores_times(np.eye(self.size))

    def scores_times(self, matrix: Floats) -> Floats:
        if self._keeps_scores:
            return self._scores @ matrix
        found = np.empty((self.n_blocks, matrix.shape[1]))

        def fill(portion: Portion) -> None:
            found[portion.subjects] = self._scores_of(portion) @ matrix

        self._pass(fill, self.size)
        return found

    def anchor(self, state: Floats, work: Work) -> None:
        """Choose the tangent bases for passes at `state`, as `kernels.index.choose_pivot` does."""
        for number, pivot in enumerate(work.pivot):
            alpha = state[self.layout.directions[number]]
            largest = np.abs(alpha).argmax()
            pivot[:] = largest, np.sign(alpha[largest])

    def adjusted(self, scores: Floats) -> Floats:
        """Rows of block scores, less their projection on the scores of the dropout model.

        That allows for the weights being estimated (Robins, Rotnitzky and Zhao, 1995). The sums
        stay the same, since the dropout model's scores sum to zero.
        """
        if self.explained is None:
            return scores
        return scores - scores @ self.explained.T @ self.explained

    @cached_property
    def _root(self) -> Floats:
        return inverse_root(self.information)

    @cached_property
    def inverse(self) -> Floats:
        return self._root.T @ self._root

    @cached_property
    def kept(self) -> Floats:
        """The degrees of freedom that the penalty leaves to each coefficient of gamma."""
        gamma = self.layout.gamma
        return 1 - (self.inverse[gamma, gamma] * self.model.penalty).sum(axis=1)

    @cached_property
    def influence(self) -> Floats:
        """Each block's share of the estimation error, one row for each block."""
        return self.scores_times(self.inverse)

    @cached_property
    def deletion_influence(self) -> Floats:
        """As `influence`, with the block's own leverage taken out."""
        return (self.leverage if self._keeps_scores else self._leverage_from(0)).steps

    def influence_on(self, matrix: Floats) -> Floats:
        """`influence` times a matrix whose rows for gamma are zero, in little memory."""
        return self._theta_influence @ matrix[self.layout.theta.start :]

    def deletion_influence_on(self, matrix: Floats) -> Floats:
        """Likewise for `deletion_influence`."""
        steps = self.leverage.steps
        return steps @ matrix[self.size - steps.shape[1] :]

    @cached_property
    def _theta_influence(self) -> Floats:
        return self.scores_times(self.inverse[:, self.layout.theta.start :])

    @cached_property
    def leverage(self) -> Leverage:
        return self._leverage_from(0 if self._keeps_scores else self.layout.theta.start)

    def shares(self, tested: Floats) -> Floats:
        """For each column, the blocks' shares of its variance, by the design alone."""
        directions = tested.T @ self.inverse
        return side_by_side(self._pass(partial(_shares, directions), 0, self.size)[1])

    def _leverage_from(self, first: int) -> Leverage:
        """With the steps of the coordinates from `first` on."""
        root, directions = self._root, (self.inverse @ self.to_tested).T
        steps = np.empty((self.n_blocks, self.size - first))
        shares = np.empty((len(directions), self.n_blocks))

        def fill(portion: Portion) -> Floats:
            (blocks, starts, _, design), scores = portion, self._scores_of(portion)
            own = without_leverage(scores, design, starts, root)
            if self.explained is not None:  # A block has leverage in the projection too.
                squares = (self.explained[:, blocks] ** 2).sum(axis=0)
                own /= 1 - np.minimum(squares, MOST_LEVERAGE)[:, None]
            steps[blocks] = own[:, first:]
            shares[:, blocks] = _shares(directions, portion)
            return scores.T @ own

        _, products = self._pass(fill, 0 if self._keeps_scores else self.size, self.size)
        return Leverage(steps, self.inverse @ sum(products), count_effective_blocks(shares))

    @cached_property
    def index_ranges(self) -> list[tuple[float, float]]:
        """The ends of each index on the solver's scale."""
        indices = (self.estimate.index(self.sample, k) for k in range(len(self.estimate.curves)))
        return [(float(index.min()), float(index.max())) for index in indices]

    @cached_property
    def centring(self) -> Floats:
        """gamma times this has the same fitted values, and centred curves with a mean of zero."""
        sample, estimate = self.sample, self.estimate
        totals = np.zeros(estimate.basis_size)
        for number, (low, high) in enumerate(self.index_ranges):
            shares = (estimate.index(sample, number) - low) / (high - low)
            basis, groups = (
                estimate.curves[number].values(shares, (low, high)),
                sample.groups(number),
            )
            for level, block in enumerate(estimate.layout.levels[number]):
                totals[block] = sample.weighted(groups == level) @ basis
        moves, centred = map(estimate.per_function, sample.ties)
        means = centred * totals[:, None]
        return np.eye(len(totals)) - means @ np.linalg.solve(moves.T @ means, moves.T)

    @cached_property
    def to_tested(self) -> Floats:
        """As `to_theta`, to what is zero when a coefficient is. Units only scale its columns."""
        matrix, p = self.to_theta.copy(), self.sample.p
        matrix[:, p:] = matrix[:, p:] @ self.to_weights
        largest = np.abs(matrix).max(axis=0)
        return matrix / np.where(largest > 0, largest, 1.0)

    @cached_property
    def to_theta(self) -> Floats:
        """The matrix that takes a row of solver coordinates to standardised beta and alpha."""
        p = self.sample.p
        matrix = np.zeros((self.size, p + self.sample.q))
        matrix[self.layout.beta, :p] = np.eye(p)
        matrix[self.layout.tangent, p:] = self.tangent
        return matrix

    @cached_property
    def to_weights(self) -> Floats:
        """Takes alpha to weights of the user's columns that have unit length, and `signs`."""
        return self.sample.weights(np.eye(self.sample.q)) / self._lengths

    @cached_property
    def signs(self) -> list[float]:
        """For each curve, what makes its first weight positive, or else gives it its shape."""
        sample, gamma, signs = self.sample, self.estimate.gamma, []
        weights = sample.weights(self.estimate.theta[sample.p :])
        for term, own, levels in zip(
            sample.panel.curves, sample.columns, self.layout.levels, strict=True
        ):
            key = weights[own.start]
            if term.shape in MONOTONE and term.width > 1:
                key = MONOTONE[term.shape] * sum(gamma[k][-1] - gamma[k][0] for k in levels)
            signs.append(math.copysign(1.0, key))
        return signs

    @cached_property
    def _lengths(self) -> Floats:
        """For each column, the length of its curve's weights, with that curve's sign."""
        weights = self.sample.weights(self.estimate.theta[self.sample.p :])
        lengths = np.empty_like(weights)
        for own, sign in zip(self.sample.columns, self.signs, strict=True):
            lengths[own] = sign * np.linalg.norm(weights[own])
        return lengths

    @cached_property
    def coefficients(self) -> Floats:
        """beta and alpha on the scale of the user's columns."""
        sample, theta = self.sample, self.estimate.theta
        weights = sample.weights(theta[sample.p :]) / self._lengths
        return np.append(theta[: sample.p] / sample.linear_scale, weights)

    @cached_property
    def to_coefficients(self) -> Floats:
        """As `to_theta`, but to the user's scale."""
        sample, p = self.sample, self.sample.p
        weights, matrix = self.coefficients[p:], self.to_theta.copy()
        matrix[:, :p] /= sample.linear_scale
        sphere = np.eye(sample.q) - block_diagonal(
            [np.outer(weights[k], weights[k]) for k in sample.columns]
        )
        matrix[:, p:] = matrix[:, p:] @ self.to_weights @ sphere
        return matrix


def _shares(directions: Floats, portion: Portion) -> Floats:
    return np.add.reduceat((directions @ portion.design) ** 2, portion.starts[:-1], axis=1)
