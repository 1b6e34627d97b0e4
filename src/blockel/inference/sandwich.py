"""The linear approximation to the estimator, and the sandwich covariance that follows from it."""

from functools import cached_property

import numpy as np

from blockel.errors import FitError
from blockel.estimation.estimate import NOTHING, Estimate
from blockel.estimation.matrices import block_diagonal, inverse_root, symmetric
from blockel.estimation.portions import over_portions
from blockel.estimation.sample import Sample
from blockel.kernels import layout
from blockel.kernels.deletion import deletion_steps
from blockel.kernels.layout import Floats, Integers, Rows
from blockel.kernels.sweep import sweep

BULK = 0.8
# The only subject to leave at some visit has a leverage near 1 in the dropout model.
MOST_LEVERAGE = 0.5


class Linearisation:
    """The information and the block scores at an estimate.

    Both are in the solver's coordinates: gamma, standardised beta, and the tangent at alpha.
    With dropout, the scores are `adjusted`, and `explained_scores` is what that took from them.
    """

    def __init__(self, sample: Sample, estimate: Estimate, rows: Rows | None = None) -> None:
        self.sample, self.estimate = sample, estimate
        self.rows = sample.rows if rows is None else rows
        self.model = estimate.model(sample)
        self.work = work = layout.allocate(self.rows, self.model)
        self.size = size = estimate.basis_size + sample.dimension
        self.anchor(estimate.state, work)
        scores = np.empty((size, len(self.rows.starts) - 1))
        sweep(self.rows, self.model, estimate.state, work, True, scores, NOTHING)

        pearson = work.moments[layout.PEARSON]
        if not 0 < pearson < np.inf or not np.isfinite(work.gram).all():
            raise FitError(
                "the fit leaves no residual variation to draw inference from, or diverged"
            )
        self.information = symmetric(work.gram[:size, :size])
        scores -= scores.sum(axis=1, keepdims=True) / scores.shape[1]
        self.scores = scores.T
        self.explained = None
        if sample.dropout:
            self.explained = sample.dropout.score_basis(self.rows.starts)
            self.explained_scores = self.explained.T @ (self.explained @ self.scores)
            self.scores -= self.explained_scores
        self.tangent = work.tangent.copy()
        self.dispersion = float(pearson / len(self.rows.response))

    def anchor(self, state: Floats, work: layout.Work) -> None:
        """Choose the tangent bases for passes at `state`, as `kernels.index.choose_pivot` does."""
        for number, pivot in enumerate(work.pivot):
            alpha = state[self.estimate.direction_at(number)]
            largest = np.abs(alpha).argmax()
            pivot[:] = largest, np.sign(alpha[largest])

    def turns(self, number: int) -> slice:
        """The coordinates of one curve's tangent."""
        first, own = self.estimate.basis_size + self.sample.p - number, self.sample.columns[number]
        return slice(first + own.start, first + own.stop - 1)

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
        size = self.estimate.basis_size
        return 1 - (self.inverse[:size, :size] * self.model.penalty).sum(axis=1)

    @cached_property
    def influence(self) -> Floats:
        """Each block's share of the estimation error, one row for each block."""
        return self.scores @ self.inverse

    @cached_property
    def _leverage(self) -> tuple[Floats, Floats]:
        """`deletion_influence` and `effective_subjects`, which share a pass over the design."""
        steps, directions = np.empty(self.scores.shape), (self.inverse @ self.to_tested).T
        shares = np.empty((len(directions), len(steps)))

        def fill(blocks: slice, rows: Rows) -> None:
            work, state = layout.allocate(rows, self.model), self.estimate.state
            design, starts = np.empty((self.size, len(rows.response))), rows.starts
            self.anchor(state, work)
            sweep(rows, self.model, state, work, False, NOTHING, design)
            steps[blocks] = without_leverage(self.scores[blocks], design, starts, self._root)
            shares[:, blocks] = np.add.reduceat((directions @ design) ** 2, starts[:-1], axis=1)

        over_portions(fill, self.rows)
        if self.explained is not None:  # A block has leverage in the projection too.
            steps /= 1 - np.minimum((self.explained**2).sum(axis=0), MOST_LEVERAGE)[:, None]
        return steps, np.array([_carriers(each) for each in shares])

    @property
    def deletion_influence(self) -> Floats:
        """As `influence`, with the block's own leverage taken out (Mancl and DeRouen, 2001)."""
        return self._leverage[0]

    @property
    def effective_subjects(self) -> Floats:
        """For each coefficient, how many blocks carry its variance, by the design alone."""
        return self._leverage[1]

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
            for level, block in enumerate(estimate.level_blocks(number)):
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
        size, p = self.estimate.basis_size, self.sample.p
        matrix = np.zeros((self.size, p + self.sample.q))
        matrix[size : size + p, :p] = np.eye(p)
        matrix[size + p :, p:] = self.tangent
        return matrix

    @cached_property
    def to_weights(self) -> Floats:
        """Takes alpha to weights of the user's columns that have unit length and start positive."""
        return self.sample.weights(np.eye(self.sample.q)) / self._lengths

    @cached_property
    def _lengths(self) -> Floats:
        """For each column, the length of its curve's weights, with the sign of their first."""
        weights = self.sample.weights(self.estimate.theta[self.sample.p :])
        lengths = np.empty_like(weights)
        for own in self.sample.columns:
            lengths[own] = np.copysign(np.linalg.norm(weights[own]), weights[own.start])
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


def without_leverage(scores: Floats, design: Floats, starts: Integers, root: Floats) -> Floats:
    """(H - H_i)^-1 times each row of `scores`, where root.T @ root is the inverse of H."""
    steps = scores @ root.T
    deletion_steps(design.T @ root.T, starts, steps, np.empty((len(root) + 1, len(root))))
    return steps @ root


def _carriers(shares: Floats) -> float:
    """How many equal shares would need as many of themselves to make up the bulk of the total."""
    running = np.append(0.0, np.sort(shares)[::-1].cumsum())
    return float(np.interp(BULK * running[-1], running, np.arange(len(running))) / BULK)
