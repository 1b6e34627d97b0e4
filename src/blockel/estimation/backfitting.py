"""The start of a model with several curves, from a search for one curve at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from blockel.errors import FitError
from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.sample import Sample
from blockel.estimation.starts import SAME_BASIN, best_of
from blockel.estimation.ties import carrier
from blockel.kernels.layout import OVERDISPERSION, Floats

# Gives a rough fit of one plain curve, with that many basis functions, overdispersed or not.
Search = Callable[[Sample, int, bool], Estimate]

# Curves that slope in opposite ways hide their direction, so the largest levels are searched alone.
LEVELS_SEARCHED = 2
# A stand-in column is left out if the others explain all but this share of its variance.
REDUNDANT = 1e-6


def search_curves(
    sample: Sample, sizes: Sequence[int], search: Search, overdispersed: bool
) -> Estimate:
    """A rough fit under independence.

    Each curve is first sought with the other indices as linear columns, and then again with the
    other curves held at their joint fit.
    """
    if not sizes:
        return _without_curves(sample, overdispersed)
    if sample.is_plain:
        return search(sample, sizes[0], overdispersed)
    singles = [
        search(_beside_lines(sample, number), size, overdispersed)
        for number, size in enumerate(sizes)
    ]
    fit = _joined(sample, singles)
    for number, size in enumerate(sizes):
        for alone in beside_curves(sample, fit, number) if fit.curves[number].width > 1 else ():
            with suppress(FitError):  # One level alone may have no fit.
                single = search(alone, size, overdispersed)
                indices = [
                    each.direction(0) @ alone.rows.index for each in (single, singles[number])
                ]
                if np.abs(np.corrcoef(np.array(indices))).min() < SAME_BASIN:
                    trial = [*singles[:number], single, *singles[number + 1 :]]
                    if (best := best_of(sample, [fit, _joined(sample, trial)])) is not fit:
                        fit, singles = best, trial
    return fit


def _without_curves(sample: Sample, overdispersed: bool) -> Estimate:
    rows = sample.rows
    level = sample.family.level(rows.response, rows.offset, sample.mass)
    beta = np.linalg.lstsq(rows.linear @ rows.linear.T, level * rows.linear.sum(axis=1))[0]
    start = refine(sample, Estimate(np.append(beta, [0.0, 0.0]), ()), tolerance=1.0)
    return refine(sample, replace(start, overdispersed=overdispersed), tolerance=ROUGH)


def _joined(sample: Sample, singles: Sequence[Estimate]) -> Estimate:
    """The joint fit from these directions, bases and penalties."""
    rows, terms = sample.rows, sample.panel.curves
    curves = tuple(
        replace(single.curves[0], penalties=single.curves[0].penalties * term.levels)
        for single, term in zip(singles, terms, strict=True)
    )
    level = sample.family.level(rows.response, rows.offset, sample.mass)
    gammas = [
        np.full(c.size * c.levels, level * (k == carrier(terms))) for k, c in enumerate(curves)
    ]
    excess = min(single.state[OVERDISPERSION] for single in singles)
    directions = [single.direction(0) for single in singles]
    state = np.concatenate((*gammas, np.zeros(sample.p), *directions, [0.0, excess]))
    start = refine(sample, Estimate(state, curves), tolerance=1.0, hold_alpha=True)
    start = replace(start, overdispersed=singles[0].overdispersed)
    return refine(sample, start, tolerance=ROUGH, patient=False)


def _beside_lines(sample: Sample, number: int) -> Sample:
    rows, own = sample.rows, sample.columns[number]
    others = [_indicators(sample, k) for k in range(len(sample.columns))]
    others.append(np.delete(rows.index, own, axis=0))
    linear = _independent(rows.index[own], np.concatenate((rows.linear, *others)))
    return sample.alone(number, linear, rows.offset)


def beside_curves(sample: Sample, fit: Estimate, number: int) -> Iterator[Sample]:
    """One curve with the rest of the fit as an offset: in all its levels, then in the largest."""
    curve, groups = fit.curves[number], sample.groups(number)
    index = fit.index(sample, number)
    basis = curve.values((index - index.min()) / np.ptp(index), (index.min(), index.max()))
    gammas = fit.gamma[fit.layout.curves[number]].reshape(curve.levels, -1)
    offset = fit.predictor - (basis * gammas[groups]).sum(axis=1)
    own = sample.rows.index[sample.columns[number]]
    yield sample.alone(number, _independent(own, _indicators(sample, number)), offset)
    if curve.levels > 1:
        for level in np.argsort(-np.bincount(groups), kind="stable")[:LEVELS_SEARCHED]:
            yield sample.alone(number, own[:0], offset, groups == level)


def _indicators(sample: Sample, number: int) -> Floats:
    levels = np.arange(1, sample.panel.curves[number].levels)
    return (sample.groups(number) == levels[:, None]).astype(float)


def _independent(given: Floats, candidates: Floats) -> Floats:
    """The candidate rows, standardised, that neither `given` nor an earlier one spans."""
    rows = np.concatenate((given, candidates))
    rows -= rows.mean(axis=1, keepdims=True)
    rows /= rows.std(axis=1, keepdims=True)
    left, kept = rows @ rows.T / rows.shape[1], []
    for k in range(len(rows)):
        if left[k, k] > REDUNDANT:
            left -= np.outer(left[k], left[k]) / left[k, k]
            kept.append(k)
    return rows[[k for k in kept if k >= len(given)]]
