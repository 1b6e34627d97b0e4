"""The weight of the difference penalty, chosen by restricted maximum likelihood."""

import numpy as np

from blockel.estimation import splines
from blockel.estimation.estimate import NOTHING, Estimate
from blockel.estimation.matrices import inverse_root, symmetric
from blockel.estimation.sample import Sample
from blockel.kernels import layout
from blockel.kernels.sweep import sweep

# Candidates for the logarithm of the weight, relative to the information on one coefficient.
_GRID = np.linspace(-14.0, 6.0, 81)
_WEIGHTS = np.exp(_GRID)[:, None]


def reml_penalty(sample: Sample, estimate: Estimate) -> float:
    """The best weight, placed between the grid's points by a parabola."""
    unit, criterion = _criterion(sample, estimate)
    best = int(np.argmin(criterion))
    place = _GRID[best]
    if 0 < best < len(_GRID) - 1:
        before, here, after = criterion[best - 1 : best + 2]
        place += (_GRID[1] - _GRID[0]) * (before - after) / (2 * (before - 2 * here + after))
    return float(unit * np.exp(place))


def lightest_penalty(sample: Sample, estimate: Estimate, rise: float) -> float:
    """The smallest weight at which -2 log REML is within `rise` of its minimum."""
    unit, criterion = _criterion(sample, estimate)
    limit = criterion.min() + rise
    inside = int(np.argmax(criterion <= limit))
    pair = [inside, max(inside - 1, 0)]
    return float(unit * np.exp(np.interp(limit, criterion[pair], _GRID[pair])))


def _criterion(sample: Sample, estimate: Estimate) -> tuple[float, layout.Floats]:
    """The grid's unit, and -2 log REML on it for the working linear model with alpha held."""
    size, rows = estimate.basis_size, sample.rows
    free, border = size + sample.p, len(estimate.state) - 3
    work, model = layout.allocate(rows, size), estimate.model(sample)
    unpenalised = model._replace(penalty=np.zeros((size, size)))
    sweep(rows, unpenalised, estimate.state, work, True, NOTHING, NOTHING)
    information, score = symmetric(work.gram[:free, :free]), work.gram[border, :free]
    current = estimate.state[:free]

    # In a basis that makes both diagonal, information and penalty are 1 - share and share.
    unit = np.trace(information[:size, :size]) / size
    penalty = np.zeros((free, free))
    penalty[:size, :size] = unit * splines.roughness(size)
    root = inverse_root(information + penalty)
    share, vectors = np.linalg.eigh(root @ penalty @ root.T)
    share[: free - size + 2] = 0.0
    basis = vectors.T @ root
    pull, slope = basis @ (penalty @ current), basis @ score
    diagonal = np.maximum(1 - share, 0.0) + _WEIGHTS * share
    misfit = (
        work.gram[border, border]
        + _WEIGHTS[:, 0] * (current @ penalty @ current)
        - ((slope - _WEIGHTS * pull) ** 2 / diagonal).sum(axis=1)
    )
    if sample.family.name != "binomial":  # The dispersion is profiled out.
        misfit = (len(rows.response) - sample.p - 2) * np.log(np.maximum(misfit, 1e-300))
    return unit, misfit + np.log(diagonal).sum(axis=1) - (size - 2) * _GRID
