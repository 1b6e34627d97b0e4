"""A curve of several columns bends only if the data show a bend. See docs/method.md.

The search for a direction finds some bend in any noise, and no penalty chosen afterwards knows
that. So the searched curve must beat the straight line by more than a search gains by chance,
unless a bend also shows along directions that were not searched.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from blockel.errors import FitError
from blockel.estimation.backfitting import beside_curves
from blockel.estimation.curves import Curve
from blockel.estimation.estimate import Estimate, refine
from blockel.estimation.matrices import precision
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice
from blockel.estimation.starts import working_glm
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.stable.adaptive import adaptive_estimates
from blockel.stable.extension import Extension, bonferroni
from blockel.stable.fixed_bends import FixedBends, own_columns
from blockel.stable.knots import KnottedBasis
from blockel.stable.losses import losses
from blockel.stable.monotone import made_monotone

# The size of the test for bends that need no search.
GATE = 0.02
# A bend is clear at this many times the gain that chance allows.
CLEAR = 2.0
# A penalty of this many times a coefficient's information leaves a straight line.
RIGID = 1e6


def ladder_estimates(
    sample: Sample, correlations: Sequence[str], choice: BasisChoice, overdispersion: bool = True
) -> dict[str, Estimate]:
    fits = adaptive_estimates(sample, correlations, choice, overdispersion)
    sizes = [candidates[-1] for candidates in choice.candidates(sample)]
    for corr, fit in fits.items():
        for number in searched(sample, fit):
            fit = _judged(sample, fit, number, sizes[number])
        fits[corr] = made_monotone(sample, fit)
    return fits


def searched(sample: Sample, fit: Estimate) -> list[int]:
    """The curves that have a direction to find, and room to bend."""
    return [k for k, curve in enumerate(fit.curves) if curve.width > 1 and curve.size > 2]


def chance_gain(curve: Curve) -> float:
    """What the search gains on a straight truth in about one fit of a hundred."""
    return 10.0 * curve.levels + 6.0 * curve.width


def _judged(sample: Sample, free: Estimate, number: int, size: int) -> Estimate:
    line = straightened(sample, free, number)
    gain = gain_over(sample, free, line, number)
    if gain > CLEAR or not line.converged:
        return _with_verdict(free, number, "clear")
    must_bend = sample.panel.curves[number].shape == "free"
    if must_bend or (gain > -np.inf and (gain > 1 or _gate(sample, line, number) < GATE)):
        return _with_verdict(free, number, "bent")
    # In the full basis, so that a band can allow for the bends that the line leaves out.
    wide = line.with_basis(sample, size, number)
    curve = wide.curves[number]
    information = sample.weighted(sample.family.information(line.predictor, line.overdispersion))
    penalty = float(RIGID * information.sum() / curve.roughness.trace())
    wide = wide.with_curve(number, replace(curve, penalties=(penalty,) * curve.levels))
    return _with_verdict(replace(wide, converged=True), number, "straight")


def _with_verdict(fit: Estimate, number: int, verdict: str) -> Estimate:
    judged = fit.with_curve(number, replace(fit.curves[number], verdict=verdict))
    return replace(judged, converged=fit.converged)


def straightened(sample: Sample, fit: Estimate, number: int) -> Estimate:
    """The fit in which one curve is a straight line."""
    alone = sample if sample.is_plain else next(beside_curves(sample, fit, number))
    glm, curve = working_glm(alone, fit.overdispersed), fit.curves[number]
    index = glm.index(alone, 0)
    basis = KnottedBasis(2, np.array([index.min(), index.max()]))
    line = Curve(2, curve.width, (0.0,) * curve.levels, basis)
    if sample.is_plain:  # Nothing is taken from a fit that may have gone astray.
        return refine(sample, replace(glm.with_curve(0, line), corr=fit.corr))
    levels = np.repeat([fit.gamma[own].mean() for own in fit.layout.levels[number]], 2)
    start = fit.with_curve(number, line, levels)
    start.state[start.layout.directions[number]] = glm.direction(0)
    return refine(sample, refine(sample, start, tolerance=1.0, hold_alpha=True))


def gain_over(sample: Sample, free: Estimate, line: Estimate, number: int) -> float:
    """What a curve saves in deviance, as a multiple of `chance_gain`. -inf if it has no fit."""
    try:
        at = Linearisation(sample, free)
        turns = at.layout.turns[number]
        influence = at.influence_on(np.eye(at.size)[:, turns])
    except FitError:
        return -np.inf
    # Correlation that the working one misses would otherwise pass for a gain.
    robust = np.vdot(precision(at.inverse[turns, turns]), influence.T @ influence)
    dispersion = max(robust / influence.shape[1], at.dispersion, sample.is_binary)
    saved = losses(at, line.predictor, free.roughness).sum() / dispersion
    return float(saved / chance_gain(free.curves[number])) if free.converged else -np.inf


class Doubts:
    """The bends of one curve that need no search: two each along the line's index and along the
    columns' first principal component, in each level, and then one in each column."""

    def __init__(self, sample: Sample, line: Estimate, number: int) -> None:
        axes, self._levels = own_columns(sample, number), line.curves[number].levels
        shared = np.linalg.eigh(axes.T @ axes)[1][:, -1]
        self._joint = FixedBends.along(
            sample, line, number, np.array([line.direction(number), shared]), 2
        )
        self._single = FixedBends.along(sample, line, number, axes, 1)

    def at(self, columns: Floats, groups: np.ndarray) -> Floats:
        joint = self._joint.at(columns)
        if self._levels > 1:
            in_level = groups == np.arange(self._levels)[:, None]
            joint = (joint[:, None] * in_level).reshape(-1, len(groups))
        return np.concatenate((joint, self._single.at(columns)))


def _gate(sample: Sample, line: Estimate, number: int) -> float:
    """The p-value for any of the `Doubts`, whose three kinds share the error rate equally."""
    columns, joint = sample.rows.index[sample.columns[number]], 4 * line.curves[number].levels
    wider = Extension(sample, line, Doubts(sample, line, number).at(columns, sample.groups(number)))
    single = bonferroni(wider.p_values(1, slice(joint, None)))
    return bonferroni(np.append(wider.p_values(joint // 2, slice(joint)), single))
