"""Generalized linear models on a fit's rows, under its working covariance and its weights."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from blockel.estimation.curves import kernel_terms
from blockel.estimation.passes import run_pass, side_by_side
from blockel.estimation.scratch import borrow
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import RHO, Floats

TOLERANCE = 1e-8
MOST_STEPS = 100
# No step moves the linear predictor of a row by more, unless the link is the identity.
LONGEST_STEP = 2.0


class Decorrelated(NamedTuple):
    """Columns, one in each row, and the residuals, at some linear predictor.

    The sum of their products over a subject's rows is that subject's score.
    """

    design: Floats
    residual: Floats
    scores: Floats


class PlainFit(NamedTuple):
    coefficients: Floats
    predictor: Floats
    decorrelated: Decorrelated
    information: Floats
    converged: bool


def decorrelated(at: Linearisation, predictor: Floats, columns: Floats) -> Decorrelated:
    scores, design = _pass(at, predictor, columns, 1 + len(columns))
    return Decorrelated(design[:-1], design[-1], scores)


def plain_scores(at: Linearisation, predictor: Floats, columns: Floats) -> Floats:
    """Those of `decorrelated`, in less time and memory."""
    return _pass(at, predictor, columns, 0)[0]


def _pass(
    at: Linearisation, predictor: Floats, columns: Floats, kept: int
) -> tuple[Floats, Floats]:
    none, count = at.rows.index[:0], len(columns)
    rows = at.rows._replace(
        linear=np.ascontiguousarray(columns), offset=predictor, index=none, scale_index=none
    )
    pieces, terms, knots = kernel_terms([])
    model = at.model._replace(pieces=pieces, terms=terms, penalty=np.zeros((0, 0)), knots=knots)
    state = np.append(np.zeros(count), at.estimate.state[RHO:])
    work, use = borrow(rows, model), attrgetter("scores", "design")
    parts = run_pass(rows, model, state, work, full=False, use=use, scores=count, design=kept)
    scores, design = map(side_by_side, zip(*parts, strict=True))
    return scores, design


def fit_plain(
    at: Linearisation, offset: Floats, columns: Floats, penalty: Floats, start: Floats
) -> PlainFit:
    """Fisher scoring. The columns may be collinear."""
    coefficients, damping, previous = start, 1.0, np.inf
    for _ in range(MOST_STEPS):
        predictor = offset + coefficients @ columns
        now = decorrelated(at, predictor, columns)
        information = now.design @ now.design.T + penalty
        score = now.design @ now.residual - penalty @ coefficients
        step = pseudo_inverse(information) @ score
        length = float(step @ score) / at.dispersion
        found = PlainFit(coefficients, predictor, now, information, length < TOLERANCE)
        if found.converged:
            break
        damping, previous = damping / 2 if length > previous else min(1.5 * damping, 1.0), length
        if at.sample.family.link != "identity":
            step /= max(np.abs(step @ columns).max() / LONGEST_STEP, 1.0)
        coefficients = coefficients + damping * step
    return found


def pseudo_inverse(information: Floats) -> Floats:
    """Columns are scaled first, so that a heavy penalty hides none."""
    root = np.sqrt(np.maximum(np.diag(information), 1e-300))
    scales = np.outer(root, root)
    return np.asarray(np.linalg.pinv(information / scales, 1e-11, hermitian=True) / scales)
