"""Where the data cannot support an answer about the index, in plain words and with advice."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from blockel import bounds
from blockel.estimation.estimate import ROUGH, refine
from blockel.inference.delta import variances
from blockel.inference.diagnostics import which
from blockel.inference.sandwich import Linearisation
from blockel.stable.adaptive import edf_with_room, smoothed
from blockel.stable.checks.columns import average_slopes
from blockel.stable.checks.table import assumptions
from blockel.stable.curve_strength import curve_strength
from blockel.stable.directions import DISTINCT
from blockel.stable.extension import bonferroni
from blockel.stable.losses import losses
from blockel.wording import listing, quote

# The curve may be flat unless chance would give one as strong less often than this.
FLAT_CHANCE = 0.05
# A rival direction fits alike unless it loses by this many standard errors.
CLEAR_LOSS = 2.0
# The basis is too small if the curve would take this share of it, given more room.
FULL_BASIS = 0.85
# In effective subjects: fewer than this are a handful, if they are under a quarter of all.
HANDFUL = 9.0
# One subject with this share of a coefficient's variance is a handful too.
LONE_SHARE = 2 / 3


def index_concerns(at: Linearisation, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The kind and the message of each. `names` are those of the coefficients."""
    sample, curves = at.sample, at.estimate.curves
    for check in assumptions(at, names):
        if check.verdict == "warning":
            yield check.name, check.message
    may_grow = [
        curve.size < most and not curve.has_room and "straight" not in (term.shape, curve.verdict)
        for curve, term, most in zip(curves, sample.panel.curves, sample.largest_bases, strict=True)
    ]
    wanted = edf_with_room(sample, at.estimate) if any(may_grow) else []
    for number, curve in enumerate(curves):
        of = which(at, number, names)
        if curve.width > 1 and _may_be_flat(at, number):
            yield (
                "flat",
                f"The curve{of} may be flat: these data do not clearly show that its index has an "
                "effect. The weights then say little, so report effects() and no direction.",
            )
        elif rival := _rival(at, number, names):
            yield (
                "rival",
                f"Another direction fits about as well: {rival}. The weights and their intervals "
                "describe only one of the two. The columns may not act through a single index; "
                "give them curves of their own, or move some to the linear part.",
            )
        if may_grow[number] and wanted[number] > max(FULL_BASIS * curve.size, 2.5):
            advice = "Raise basis_size, or leave it out."
            if curve.size >= bounds.BASIS_SIZE:
                advice = "Transform the index columns, or fit a narrower range of them."
            yield (
                "basis",
                f"The curve{of} needs more than its {curve.size} B-splines. It is too smooth, so "
                f"its band and the coefficients of columns that follow it may be biased. {advice}",
            )
    estimated = np.flatnonzero(at.to_tested.any(axis=0)).tolist()
    few = [names[position] for position in estimated if _rests_on_few(at, position)]
    if few:
        yield (
            "few-subjects",
            f"A handful of the {at.n_blocks:,} subjects carry {listing(few)}. The intervals "
            "allow for that only roughly. See who they are with plot_weights() or the report, and "
            "refit without each of them.",
        )


def _rests_on_few(at: Linearisation, position: int) -> bool:
    """By the design, or because one subject's residuals outweigh those of all the others."""
    n, squares = at.n_blocks, at.influence_on(at.to_tested[:, position]) ** 2
    by_design = at.leverage.effective_blocks[position] < min(HANDFUL, n / 4)
    return bool(by_design or (n > 3 * HANDFUL and squares.max() > LONE_SHARE * squares.sum()))


def _may_be_flat(at: Linearisation, number: int) -> bool:
    """Whether neither a bend shows, nor the slopes together, nor any one of them."""
    curve = at.estimate.curves[number]
    if curve.verdict in ("bent", "clear"):
        return False
    _, statistic, bends, _ = curve_strength(at, number)
    if special.chdtrc(curve.levels + bends + curve.width - 1, statistic) < FLAT_CHANCE:
        return False
    slopes, gradient = (
        part[at.sample.p :][at.sample.columns[number]] for part in average_slopes(at)
    )
    errors = np.sqrt(variances(at.leverage.products, gradient))
    return not bonferroni(2 * special.ndtr(-np.abs(slopes / errors))) < FLAT_CHANCE


def _rival(at: Linearisation, number: int, names: Sequence[str]) -> str | None:
    """The weights of the first direction, far from the estimate, whose fit is not clearly worse."""
    sample, estimate = at.sample, at.estimate
    sizes, own = [curve.size for curve in estimate.curves], sample.columns[number]
    for direction in estimate.curves[number].rivals:
        if abs(direction @ estimate.direction(number)) > DISTINCT:
            continue
        state = estimate.state.copy()
        for block in estimate.layout.levels[number]:
            state[block] = state[block].mean()
        state[estimate.layout.directions[number]] = direction
        fit = replace(estimate, state=state).with_basis(sample, sizes[number], number)
        fit = refine(sample, fit, tolerance=1.0, hold_alpha=True)
        fit = refine(sample, smoothed(sample, fit, sizes), tolerance=ROUGH, hold_alpha=True)
        lost = losses(at, fit.predictor, fit.roughness)
        if fit.converged and lost.sum() < CLEAR_LOSS * lost.std() * math.sqrt(len(lost)):
            weights = sample.weights(fit.theta[sample.p :])[own]
            weights /= np.copysign(np.linalg.norm(weights), weights[0])
            pairs = zip(names[sample.p :][own], weights, strict=True)
            return ", ".join(f"{quote(name)} {weight:.2g}" for name, weight in pairs)
    return None
