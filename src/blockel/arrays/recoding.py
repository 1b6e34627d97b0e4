"""Write a fit in other linear columns, so that a combination of coefficients becomes one."""

from dataclasses import replace

import numpy as np

from blockel.errors import InputError
from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.kernels.layout import Floats


def recoded(sample: Sample, estimate: Estimate, weights: Floats) -> tuple[Sample, Estimate, int]:
    """The same fit, and the position whose coefficient is now `weights` times the old beta."""
    if weights.shape != (sample.p,) or not np.isfinite(weights).all() or not weights.any():
        raise InputError("a contrast needs a finite weight for each linear column, not all zero")
    position = int(np.abs(weights / sample.linear_scale).argmax())
    pivot = sample.panel.linear[:, position] / weights[position]
    linear = sample.panel.linear - np.outer(pivot, weights)
    linear[:, position] = pivot
    other = Sample.from_panel(replace(sample.panel, linear=linear), sample.family)
    if sample.whitening is not None:
        other = other.whitened(sample.whitening)
    # The columns' centres are recoded with them, so the curves keep their level.
    beta = estimate.theta[: sample.p] / sample.linear_scale
    beta[position] = weights @ beta
    state = estimate.state.copy()
    state[estimate.layout.beta] = beta * other.linear_scale
    return other, replace(estimate, state=state), position
