"""The search for a starting direction. Units, signs and the order of columns do not affect it."""

from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np

from blockel.errors import FitError
from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.matrices import inverse_root
from blockel.estimation.sample import Sample
from blockel.kernels import layout
from blockel.kernels.layout import Floats
from blockel.kernels.screen import screen

MOST_LATTICE_DIRECTIONS = 40
MOST_EXTRA_STARTS = 2
# A direction is tried if its score statistic comes this close to that of the GLM's direction...
MARGIN = 4.0
# ...and its index is less correlated than this with every index already reached.
SAME_BASIN = 0.85


def search(sample: Sample, basis_size: int, penalty: float, overdispersed: bool) -> Estimate:
    """A rough fit under independence: the best reached from the GLM and from other directions."""
    glm, predictor = _working_glm(sample, overdispersed)
    glm = replace(glm.with_basis(basis_size), penalty=penalty)
    fits = [refine(sample, glm, tolerance=ROUGH, patient=False)]
    if sample.q > 1:
        fits += _other_fits(sample, glm, predictor, fits[0])
    if len(fits) == 1:
        return fits[0]
    common = fits[0].overdispersion
    scores = [fit.deviance(sample, common) + fit.roughness for fit in fits]
    return fits[int(np.argmin(np.nan_to_num(scores, nan=np.inf)))]


def _working_glm(sample: Sample, overdispersed: bool) -> tuple[Estimate, Floats]:
    """The fit with a straight line for eta, and its linear predictor."""
    rows, p = sample.rows, sample.p
    # With the other index columns moved to the linear part, two basis functions give the GLM.
    first = rows.index[:1]
    linear = np.concatenate((rows.linear, rows.index[1:]))
    flat = rows._replace(linear=linear, index=first, scale_index=first)
    level = sample.family.level(rows.response, rows.offset)
    state = np.concatenate(([level, level], np.zeros(len(linear)), [1.0, 0.0, 0.0]))
    fit = refine(sample, Estimate(state, 2), tolerance=ROUGH, rows=flat)
    if overdispersed:
        fit = refine(sample, replace(fit, overdispersed=True), tolerance=ROUGH, rows=flat)
    if fit.passes <= 3 and not fit.converged:
        raise FitError("the columns of the model are collinear")

    rise = (fit.gamma[1] - fit.gamma[0]) / np.ptp(first)
    slopes = np.append(rise, fit.theta[p:-1])
    length = np.linalg.norm(slopes)
    alpha = slopes / length if length > 0 else np.eye(sample.q)[0]
    values = slopes @ rows.index
    gamma = fit.gamma[0] - rise * first.min() + np.array([values.min(), values.max()])
    state = np.concatenate((gamma, fit.theta[:p], alpha, fit.state[layout.RHO :]))
    return replace(fit, state=state), fit.predictor


def _other_fits(
    sample: Sample, glm: Estimate, predictor: Floats, first: Estimate
) -> list[Estimate]:
    index, size = sample.rows.index, glm.basis_size
    covariance = index @ index.T / index.shape[1]
    residual = sample.rows.response - sample.family.mean(predictor)
    directions = np.concatenate(
        ([glm.theta[sample.p :]], _curved(index, residual, covariance), _lattice(sample.q))
    )
    level = glm.state.copy()
    level[:size] = (predictor - sample.rows.offset).mean()
    gains = np.empty(len(directions))
    work = layout.allocate(sample.rows, size)
    screen(sample.rows, glm.model(sample), level.copy(), work, directions, gains)

    lengths = np.sqrt(np.einsum("ij,ij->i", directions @ covariance, directions))
    fits: list[Estimate] = []
    remaining = np.where(gains > gains[0] - MARGIN, gains, -np.inf)
    remaining[0] = -np.inf
    reached = first.theta[sample.p :]
    while len(fits) < MOST_EXTRA_STARTS:
        shared = covariance @ reached
        alike = np.abs(directions @ shared) > SAME_BASIN * lengths * np.sqrt(reached @ shared)
        remaining[alike] = -np.inf
        best = int(np.argmax(remaining))
        if remaining[best] == -np.inf:
            break
        remaining[best] = -np.inf
        level[size + sample.p : layout.RHO] = directions[best]
        start = refine(sample, replace(glm, state=level), tolerance=1.0, hold_alpha=True)
        fits.append(refine(sample, start, tolerance=ROUGH, patient=False))
        reached = fits[-1].theta[sample.p :]
    return fits


def _curved(index: Floats, residual: Floats, covariance: Floats) -> Floats:
    """The principal Hessian directions, which find a U-shaped eta where the GLM sees no slope."""
    root = inverse_root(covariance)
    _, vectors = np.linalg.eigh(root @ ((index * residual) @ index.T) @ root.T)
    directions = vectors.T[[0, -1]] @ root
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


@cache
def _lattice(q: int) -> Floats:
    """The axes, then their diagonals in twos and threes while there are few enough."""
    directions: list[Floats] = []
    for count in (1, 2, 3):
        shell = [
            np.array((1, *signs)) @ np.eye(q)[list(axes)] / np.sqrt(count)
            for axes in combinations(range(q), count)
            for signs in product((1, -1), repeat=count - 1)
        ]
        if count > 1 and len(directions) + len(shell) > MOST_LATTICE_DIRECTIONS:
            break
        directions += shell
    return np.array(directions)
