"""The search among directions of whitened index columns, with knots that follow each index."""

from dataclasses import replace

import numpy as np

from blockel.estimation import starts
from blockel.estimation.curves import Curve
from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.sample import Sample
from blockel.kernels.layout import RHO, Floats
from blockel.stable.knots import KnottedBasis

# Holds the curve steady while the direction is sought, in units of one row's information.
SEARCH_PENALTY = 1.0
# In a large sample, a direction is tried if its score statistic is this share of the GLM's.
RIVAL_SHARE = 0.7
# Directions whose indices are less correlated than this tell different stories.
DISTINCT = 0.7


def search(sample: Sample, size: int, overdispersed: bool) -> Estimate:
    """The best rough fit under independence, with the other directions tried as its `rivals`."""
    glm, p = starts.working_glm(sample, overdispersed), sample.p
    index = glm.theta[p:] @ sample.rows.index
    information = sample.average(sample.family.information(glm.predictor, glm.overdispersion))
    basis = KnottedBasis(2, np.array([index.min(), index.max()]))
    line = glm.with_curve(0, Curve(2, sample.q, (SEARCH_PENALTY * information,), basis))
    fits = [refine(sample, line.with_basis(sample, size), tolerance=ROUGH, patient=False)]
    tried = [glm.theta[p:]]
    for state in _other_starts(sample, glm) if sample.q > 1 else []:
        direction = state[glm.layout.alpha]
        if all(abs(direction @ fit.theta[p:]) < starts.SAME_BASIN for fit in fits):
            start = replace(line, state=state).with_basis(sample, size)
            start = refine(sample, start, tolerance=1.0, hold_alpha=True)
            fits.append(refine(sample, start, tolerance=ROUGH, patient=False))
            tried.append(direction)
            if len(fits) > starts.MOST_EXTRA_STARTS:
                break
    best = starts.best_of(sample, fits)
    rivals = []
    for fit, start_direction in zip(fits, tried, strict=True):
        # A start that led to the best fit may lie on a ridge of fits that are as good.
        others = (fit.theta[p:], start_direction)
        rivals += [other for other in others if abs(other @ best.theta[p:]) < DISTINCT][:1]
    return best.with_curve(0, replace(best.curves[0], rivals=tuple(rivals)))


def _other_starts(sample: Sample, glm: Estimate) -> list[Floats]:
    """States with a flat curve, the most promising first."""
    p, directions = sample.p, _candidates(sample, glm)
    # Single precision keeps rounding from ordering directions that are the same.
    gains = starts.screened(sample, glm, directions, bulk=True).astype(np.float32)
    enough = min(gains[0] - starts.MARGIN, RIVAL_SHARE * gains[0])
    chosen = [(glm, k) for k in np.argsort(-gains, kind="stable") if k and gains[k] > enough]
    if p:
        # A linear column that follows the curve hides it from the GLM's residuals.
        bare = replace(
            glm, state=np.concatenate((glm.gamma, np.zeros(p), glm.state[glm.layout.alpha.start :]))
        )
        hidden = starts.screened(sample, bare, directions, bulk=True).astype(np.float32)
        chosen.insert(0, (bare, hidden.argmax()))
    states = {id(fit): starts.flattened(sample, fit) for fit, _ in chosen[:2]}
    return [
        np.concatenate((states[id(fit)][glm.layout.linear], directions[k], glm.state[RHO:]))
        for fit, k in chosen
    ]


def _candidates(sample: Sample, glm: Estimate) -> Floats:
    """The GLM's direction first; then a lattice, curved directions, and each column alone."""
    residual = sample.weighted(sample.rows.response - sample.family.mean(glm.predictor))
    curved = starts.curved(sample.rows.index, residual, np.eye(sample.q))
    found = [glm.theta[None, sample.p :], starts.lattice(sample.q), curved]
    if sample.whitening is not None:
        # Correlated columns, and what they share, lie far from every whitened axis.
        columns = np.linalg.inv(sample.whitening)
        columns = columns[np.argsort(np.abs(columns).argmax(axis=1), kind="stable")]
        shared = np.linalg.eigh(columns.T @ columns)[1][:, -1:].T
        found.append(np.vstack((columns, shared * np.sign(shared.sum()))))
    return np.concatenate(found)
