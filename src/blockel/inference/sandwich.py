"""The linear approximation to the estimator, and the sandwich covariance that follows from it."""

from functools import cached_property

import numpy as np

from blockel.errors import FitError
from blockel.estimation.estimate import NOTHING, Estimate
from blockel.estimation.matrices import inverse_root, symmetric
from blockel.estimation.sample import Sample
from blockel.kernels import layout
from blockel.kernels.deletion import deletion_steps
from blockel.kernels.layout import Floats, Rows
from blockel.kernels.sweep import sweep


class Linearisation:
    """The information and the block scores at an estimate.

    Both are in the solver's coordinates: gamma, standardised beta, and the tangent at alpha.
    """

    def __init__(self, sample: Sample, estimate: Estimate, rows: Rows | None = None) -> None:
        self.sample, self.estimate = sample, estimate
        self.rows = sample.rows if rows is None else rows
        self.model = estimate.model(sample)
        self.size = size = len(estimate.state) - 3
        self.work = work = layout.allocate(self.rows, estimate.basis_size)
        alpha = estimate.theta[sample.p :]
        anchor = np.abs(alpha).argmax()
        work.pivot[:] = self._pivot = anchor, np.sign(alpha[anchor])
        scores = np.empty((size, len(self.rows.starts) - 1))
        sweep(self.rows, self.model, estimate.state, work, True, scores, NOTHING)

        pearson = work.moments[layout.PEARSON]
        if not 0 < pearson < np.inf or not np.isfinite(work.gram).all():
            raise FitError(
                "the fit leaves no residual variation to draw inference from, or diverged"
            )
        self.information = symmetric(work.gram[:size, :size])
        self.scores = scores.T - scores.sum(axis=1) / scores.shape[1]
        self.tangent = work.tangent[:-1].copy()
        self.dispersion = float(pearson / len(self.rows.response))

    @cached_property
    def inverse(self) -> Floats:
        root = inverse_root(self.information)
        return root.T @ root

    @cached_property
    def edf(self) -> float:
        """Effective degrees of freedom of the curve, its level included."""
        size = self.estimate.basis_size
        return float(size - (self.inverse[:size, :size] * self.model.penalty).sum())

    @cached_property
    def influence(self) -> Floats:
        """Each block's share of the estimation error, one row for each block."""
        return self.scores @ self.inverse

    @cached_property
    def deletion_influence(self) -> Floats:
        """As `influence`, with the block's own leverage taken out (Mancl and DeRouen, 2001)."""
        self.work.pivot[:] = self._pivot  # A profile may have moved the tangent basis since.
        design = np.empty((self.size, len(self.rows.response)))
        sweep(self.rows, self.model, self.estimate.state, self.work, True, NOTHING, design)
        steps, factor = np.array(self.scores, order="C"), np.empty_like(self.inverse)
        deletion_steps(design, self.rows.starts, self.information, steps, factor)
        return steps

    @cached_property
    def to_theta(self) -> Floats:
        """The matrix that takes a row of solver coordinates to standardised beta and alpha."""
        size, p = self.estimate.basis_size, self.sample.p
        matrix = np.zeros((self.size, p + self.sample.q))
        matrix[size : size + p, :p] = np.eye(p)
        matrix[size + p :, p:] = self.tangent
        return matrix

    @cached_property
    def coefficients(self) -> Floats:
        """beta and alpha on the scale of the user's columns."""
        sample, theta = self.sample, self.estimate.theta
        alpha = theta[sample.p :] / sample.index_scale
        return np.append(theta[: sample.p] / sample.linear_scale, alpha / np.linalg.norm(alpha))

    @cached_property
    def to_coefficients(self) -> Floats:
        """As `to_theta`, but to the user's scale."""
        sample, p = self.sample, self.sample.p
        alpha, matrix = self.coefficients[p:], self.to_theta.copy()
        length = np.linalg.norm(self.estimate.theta[p:] / sample.index_scale)
        matrix[:, :p] /= sample.linear_scale
        sphere = np.eye(sample.q) - np.outer(alpha, alpha)
        matrix[:, p:] = (matrix[:, p:] / sample.index_scale) @ sphere / length
        return matrix
