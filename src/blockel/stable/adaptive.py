"""The penalised fit whose knots, smoothness and basis size all follow the data."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from blockel import bounds
from blockel.estimation.backfitting import search_curves
from blockel.estimation.estimate import Estimate, refine
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice
from blockel.stable.directions import search
from blockel.stable.smoothing import WorkingModel

MOST_ROUNDS = 7
# The basis grows until it has this many functions for each effective degree of freedom.
ROOM = 1.5
LEAST_GROWTH = 4
# The knots are placed again until the index is this correlated with the one that placed them.
SETTLED = 0.99


def adaptive_estimates(
    sample: Sample, correlations: Sequence[str], choice: BasisChoice, overdispersion: bool = True
) -> dict[str, Estimate]:
    """One fit for each working correlation. A basis grows only if the caller named no size."""
    sizes = [candidates[-1] for candidates in choice.candidates(sample)]
    largest = [
        size if choice.sizes or term.shape == "straight" else min(bounds.BASIS_SIZE, most)
        for size, term, most in zip(sizes, sample.panel.curves, sample.largest_bases, strict=True)
    ]
    overdispersed = sample.family.is_overdispersed(overdispersion)
    # Knots are placed from exact roots only. A rough one depends on the path, and so on rounding.
    best = refine(sample, search_curves(sample, sizes, search, overdispersed))
    return {corr: _settle(sample, replace(best, corr=corr), largest) for corr in correlations}


def smoothed(sample: Sample, fit: Estimate, sizes: Sequence[int]) -> Estimate:
    """A start with new knots on each of the fit's indices, and the penalties that suit them."""
    working = _on_new_knots(sample, fit, sizes)
    fit, curves = working.estimate, []
    for number, curve in enumerate(fit.curves):
        levels = working.smoothings(number)
        penalties = tuple(level.best_penalty() for level in levels)
        spared = tuple(level.followed_shapes() for level in levels)
        curves.append(replace(curve, penalties=penalties, spared=spared))
    return replace(fit, curves=tuple(curves))


def edf_with_room(sample: Sample, fit: Estimate) -> list[float]:
    """For each curve, the most degrees of freedom that a level would take from twice the basis."""
    sizes = [min(2 * c.size, k) for c, k in zip(fit.curves, sample.largest_bases, strict=True)]
    working = _on_new_knots(sample, fit, sizes)
    return [
        max(level.edf(level.best_penalty()) for level in working.smoothings(number))
        for number in range(len(sizes))
    ]


def _on_new_knots(sample: Sample, fit: Estimate, sizes: Sequence[int]) -> WorkingModel:
    for number, size in enumerate(sizes):
        fit = fit.with_basis(sample, size, number)
    # One scoring step mends what the change of basis has lost.
    return WorkingModel(sample, refine(sample, fit, tolerance=np.inf, hold_alpha=True))


def _grown(sample: Sample, fit: Estimate, largest: Sequence[int]) -> list[int]:
    sizes = [curve.size for curve in fit.curves]
    if sizes == largest:
        return sizes
    return [
        size if ROOM * edf <= size else min(max(math.ceil(ROOM * edf), size + LEAST_GROWTH), most)
        for size, most, edf in zip(sizes, largest, edf_with_room(sample, fit), strict=True)
    ]


def _settle(sample: Sample, fit: Estimate, largest: Sequence[int]) -> Estimate:
    """Choose the knots and the penalties, refit, and repeat while an index or a basis changes."""
    if not fit.curves:
        return refine(sample, fit)
    if fit.corr != "independence":
        fit = refine(sample, fit, tolerance=1.0, hold_alpha=True, patient=False)
    fit = refine(sample, smoothed(sample, fit, [curve.size for curve in fit.curves]))
    for _ in range(MOST_ROUNDS):
        last, fit = fit, refine(sample, smoothed(sample, fit, _grown(sample, fit, largest)))
        turns = (abs(last.direction(k) @ fit.direction(k)) for k in range(len(largest)))
        if fit.basis_size == last.basis_size and min(turns) > SETTLED:
            pairs = zip(fit.curves, largest, strict=True)
            return replace(fit, curves=tuple(replace(c, has_room=c.size < k) for c, k in pairs))
    return fit
