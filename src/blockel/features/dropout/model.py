"""Inverse-probability weights from a logistic model for staying until the next visit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from blockel.errors import FitError, InputError
from blockel.kernels.layout import Floats, Integers
from blockel.panel import as_matrix, as_vector, earlier_sums

MOST_STEPS = 200
TOLERANCE = 1e-12
# A fitted chance this near 0 or 1 is on its way there, as at a visit after which nobody leaves.
CERTAIN = 1e-9
# A singular value this small, beside the largest, is zero.
NEGLIGIBLE = 1e-7
# A weight is extreme at this many times the mean.
EXTREME = 10.0
# Subjects less likely than this to stay have almost nobody to stand for them.
LEAST_CHANCE = 0.05


@dataclass(frozen=True, eq=False)
class DropoutFit:
    """The logistic model for staying.

    Attributes
    ----------
    coefficients, std_errors
        Both are NaN for a column that is zero wherever a subject could leave. The error is
        infinite for a coefficient that grows without end, since it marks rows that all stay or
        all leave. The weights are still determined then.
    weights
        For each row of the panel, 1 over the chance of being seen there.
    staying
        For each row, the chance of being seen at the next visit; 1 if none is planned.
    scores
        Each row's share of the model's score, for standardised columns.
    """

    coefficients: Floats
    std_errors: Floats
    weights: Floats
    staying: Floats
    scores: Floats

    def score_basis(self, starts: Integers) -> Floats:
        """Orthonormal rows that span the scores of the blocks which begin at `starts`."""
        scores = np.add.reduceat(self.scores, starts[:-1])
        _, sizes, rows = np.linalg.svd(scores.T, full_matrices=False)
        return np.ascontiguousarray(rows[sizes > NEGLIGIBLE * sizes[0]])

    def concerns(self) -> Iterator[tuple[str, str]]:
        largest, least = self.weights.max(), self.staying.min()
        if largest > EXTREME * self.weights.mean() or least < LEAST_CHANCE:
            yield (
                "extreme-dropout",
                f"The dropout weights are extreme: the largest is {largest:.3g}, and the lowest "
                f"chance of staying is {least:.2g}. Few or none who stayed can stand for some who "
                "left, so estimates may be biased and intervals too short. Try a simpler dropout "
                "model, or leave out the last visits.",
            )


class Dropout(NamedTuple):
    """The data of a logistic model for staying, with one entry for each row.

    Attributes
    ----------
    design
        The model's columns at that row, the intercept included.
    stayed
        Whether the subject is seen at the next planned visit.
    at_risk
        Whether a next visit is planned. If not, the row's other entries are ignored.
    """

    design: ArrayLike
    stayed: ArrayLike
    at_risk: ArrayLike

    def sorted(self, order: Integers, same: NDArray[np.bool_]) -> "Dropout":
        """`same` says whether each sorted row but the last is followed by one of its subject."""
        size = len(order)
        at_risk = as_vector("dropout.at_risk", self.at_risk, size) != 0
        stayed = (as_vector("dropout.stayed", self.stayed, size) != 0) & at_risk
        design = np.array(self.design)
        if design.shape[:1] == (size,):
            design[~at_risk] = 0
        design = as_matrix("the dropout model", design, size)
        if len(back := order[:-1][same & ~stayed[order[:-1]]]):
            raise InputError(
                f"dropout is for good, but the subject of row {back[0]} leaves and is seen again"
            )
        return Dropout(design[order], stayed[order], at_risk[order])

    def among(self, rows: NDArray[np.bool_]) -> "Dropout | None":
        """For whole subjects of a panel; None if nobody among them leaves."""
        part = Dropout(*(np.asarray(values)[rows] for values in self))
        return None if np.array_equal(part.stayed, part.at_risk) else part

    def fit(self, starts: Integers) -> DropoutFit:
        """Fit by maximum likelihood, to the rows that have a next planned visit."""
        at_risk = np.asarray(self.at_risk)
        design, stayed = np.asarray(self.design)[at_risk], np.asarray(self.stayed)[at_risk]
        if stayed.all():
            raise InputError(
                "nobody drops out, so there is no dropout to model; leave out `dropout`"
            )
        if not stayed.any():
            raise InputError("nobody stays for a second visit, so dropout cannot be modelled")
        used = np.flatnonzero(design.any(axis=0))
        columns, to_coefficients = _orthonormal(design[:, used], used)
        solution = _maximise(columns, stayed)
        chance = special.expit(columns @ solution)
        is_open = np.minimum(chance, 1 - chance) > CERTAIN

        coefficients, errors = np.full((2, design.shape[1]), np.nan)
        coefficients[used] = to_coefficients @ solution
        errors[used] = _errors(columns, chance * (1 - chance) * is_open, to_coefficients)
        staying, scores = np.ones(len(at_risk)), np.zeros((len(at_risk), len(used)))
        staying[at_risk] = chance
        scores[at_risk] = columns * ((stayed - chance) * is_open)[:, None]
        logs = np.zeros(len(at_risk))
        logs[at_risk] = np.log(np.where(stayed, chance, 1.0))
        return DropoutFit(
            coefficients, errors, np.exp(-earlier_sums(logs, starts)), staying, scores
        )


def _orthonormal(design: Floats, positions: Integers) -> tuple[Floats, Floats]:
    """Columns with the same span, and the matrix that takes their coefficients back."""
    if not 0 < design.shape[1] < len(design):
        raise InputError(
            f"the dropout model has {design.shape[1]} columns for {len(design)} chances to leave"
        )
    lengths = np.linalg.norm(design, axis=0)
    columns, triangle = np.linalg.qr(design / lengths)
    if len(spanned := positions[np.abs(np.diag(triangle)) < NEGLIGIBLE]):
        raise InputError(
            f"column {spanned[0]} of the dropout model is collinear with those before it, "
            "on the visits after which a subject could leave"
        )
    return columns, np.linalg.inv(triangle) / lengths[:, None]


def _maximise(columns: Floats, stayed: Floats) -> Floats:
    """Newton's method, with halved steps where the likelihood would fall."""
    signed = columns * np.where(stayed, 1.0, -1.0)[:, None]
    solution = np.zeros(columns.shape[1])
    for _ in range(MOST_STEPS):
        margin = signed @ solution
        missed, height = special.expit(-margin), special.log_expit(margin).sum()
        score = missed @ signed
        step = np.linalg.lstsq((signed.T * missed * (1 - missed)) @ signed, score, rcond=1e-15)[0]
        if step @ score < TOLERANCE:
            return solution + step
        while special.log_expit(signed @ (solution + step)).sum() < height - 1e-9 * abs(height):
            step /= 2
        solution += step
    raise FitError("the dropout model did not converge; give it fewer columns")


def _errors(columns: Floats, variance: Floats, to_coefficients: Floats) -> Floats:
    _, sizes, rows = np.linalg.svd(columns * np.sqrt(variance)[:, None], full_matrices=False)
    seen, parts = sizes > NEGLIGIBLE * sizes[0], to_coefficients @ rows.T
    is_endless = np.linalg.norm(parts[:, ~seen], axis=1) > 1e-6 * np.linalg.norm(parts, axis=1)
    return np.where(is_endless, np.inf, np.linalg.norm(parts[:, seen] / sizes[seen], axis=1))
