"""The search for one curve's direction. Units, signs and the order of columns do not affect it."""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations, product

import numpy as np

from blockel.errors import FitError
from blockel.estimation.curves import Curve
from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.matrices import combined, inner, inverse_root
from blockel.estimation.sample import Sample
from blockel.kernels import layout
from blockel.kernels.layout import Floats
from blockel.kernels.screen import BULK_STEPS, screen

DIAGONAL_SPAN = 3
MOST_LATTICE_DIRECTIONS = 40
MOST_EXTRA_STARTS = 2
# A direction is tried if its score statistic comes this close to that of the GLM's direction...
MARGIN = 4.0
# ...and its index is less correlated than this with every index already reached.
SAME_BASIN = 0.85


def search(sample: Sample, basis_size: int, overdispersed: bool) -> Estimate:
    """A rough fit under independence: the best reached from the GLM and from other directions."""
    glm = working_glm(sample, overdispersed).with_basis(sample, basis_size)
    fits = [refine(sample, glm, tolerance=ROUGH, patient=False)]
    if sample.q > 1:
        fits += _other_fits(sample, glm, fits[0])
    return best_of(sample, fits)


def best_of(sample: Sample, fits: list[Estimate]) -> Estimate:
    """The fit of lowest penalised deviance."""
    if len(fits) == 1:
        return fits[0]
    common = fits[0].overdispersion
    scores = [fit.deviance(sample, common) + fit.roughness for fit in fits]
    return fits[int(np.argmin([math.inf if math.isnan(score) else score for score in scores]))]


def working_glm(sample: Sample, overdispersed: bool) -> Estimate:
    """The fit with a straight line for eta."""
    rows, p = sample.rows, sample.p
    # With the other index columns moved to the linear part, two basis functions give the GLM.
    first = rows.index[:1]
    linear = np.concatenate((rows.linear, rows.index[1:]))
    flat = rows._replace(linear=linear, index=first, scale_index=first)
    level = sample.family.level(rows.response, rows.offset, sample.mass)
    state = np.concatenate(([level, level], np.zeros(len(linear)), [1.0, 0.0, 0.0]))
    fit = refine(
        sample, Estimate(state, (Curve(2),)), tolerance=1.0 if overdispersed else ROUGH, rows=flat
    )
    if overdispersed:
        fit = refine(sample, replace(fit, overdispersed=True), tolerance=ROUGH, rows=flat)
    if fit.passes <= 3 and not fit.converged:
        raise FitError("the columns of the model are collinear")

    rise = (fit.gamma[1] - fit.gamma[0]) / np.ptp(first)
    slopes = np.append(rise, fit.theta[p:-1])
    length = math.sqrt(inner(slopes, slopes))
    alpha = slopes / length if length > 0 else np.eye(sample.q)[0]
    values = combined(slopes, rows.index)
    gamma = fit.gamma[0] - rise * first.min() + np.array([values.min(), values.max()])
    state = np.concatenate((gamma, fit.theta[:p], alpha, fit.state[layout.RHO :]))
    return replace(fit, state=state, curves=(Curve(2, sample.q),))


def _other_fits(sample: Sample, glm: Estimate, first: Estimate) -> list[Estimate]:
    rows, alpha = sample.rows, glm.layout.alpha
    covariance = sample.index_covariance
    candidates = [glm.state[None, alpha], lattice(sample.q)]
    if sample.q > DIAGONAL_SPAN:  # The lattice has gaps.
        residual = sample.weighted(rows.response - sample.family.mean(glm.predictor))
        candidates.append(curved(rows.index, residual, covariance))
    directions = np.concatenate(candidates)

    gains, flat = screened(sample, glm, directions, bulk=False), flattened(sample, glm)

    fits: list[Estimate] = []
    for k in np.argsort(-gains, kind="stable"):
        if len(fits) == MOST_EXTRA_STARTS or not gains[k] > gains[0] - MARGIN:
            break
        reached = [fit.state[alpha] for fit in (first, *fits)]
        if k and not any(_alike(directions[k], other, covariance) for other in reached):
            flat[alpha] = directions[k]
            start = refine(sample, replace(glm, state=flat), tolerance=1.0, hold_alpha=True)
            fits.append(refine(sample, start, tolerance=ROUGH, patient=False))
    return fits


def flattened(sample: Sample, glm: Estimate) -> Floats:
    """The state from which every direction starts: the GLM's beta and a flat curve."""
    flat = glm.state.copy()
    flat[glm.layout.gamma] = sample.average(glm.predictor - sample.rows.offset)
    return flat


def screened(sample: Sample, glm: Estimate, directions: Floats, bulk: bool) -> Floats:
    """What a step function of each direction would add to `flattened`; see `kernels.screen`."""
    rows, level = sample.rows, flattened(sample, glm)[0]
    gains, scratch = np.empty(len(directions)), np.empty((5, len(rows.response) + BULK_STEPS))
    scratch[0, :-BULK_STEPS] = level + rows.offset + glm.theta[: sample.p] @ rows.linear
    screen(rows, sample.family.code, glm.overdispersion, directions, bulk, scratch, gains)
    return gains


def _alike(one: Floats, other: Floats, covariance: Floats) -> bool:
    shared = one @ covariance
    return bool(
        (shared @ other) ** 2 > SAME_BASIN**2 * (shared @ one) * (other @ covariance @ other)
    )


def curved(index: Floats, residual: Floats, covariance: Floats) -> Floats:
    """The principal Hessian directions, which find a U-shaped eta where the GLM sees no slope."""
    root = inverse_root(covariance)
    _, vectors = np.linalg.eigh(root @ ((index * residual) @ index.T) @ root.T)
    directions = vectors.T[[0, -1]] @ root
    # The last digits vary by processor, and a search from a poor start can magnify them.
    return (directions / np.linalg.norm(directions, axis=1, keepdims=True)).round(11)


@cache
def lattice(q: int) -> Floats:
    """The axes, then their diagonals in twos and threes while there are few enough."""
    directions: list[Floats] = []
    for count in range(1, DIAGONAL_SPAN + 1):
        added = math.comb(q, count) * 2 ** (count - 1)
        if count > 1 and len(directions) + added > MOST_LATTICE_DIRECTIONS:
            break
        directions += [
            np.array((1, *signs)) @ np.eye(q)[list(axes)] / np.sqrt(count)
            for axes in combinations(range(q), count)
            for signs in product((1, -1), repeat=count - 1)
        ]
    return np.array(directions)
