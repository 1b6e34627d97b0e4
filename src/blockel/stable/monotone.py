"""Curves that only rise, or only fall."""

from dataclasses import replace

import numpy as np

from blockel.estimation.estimate import Estimate
from blockel.estimation.matrices import inverse_root
from blockel.estimation.passes import run_pass
from blockel.estimation.sample import Sample
from blockel.estimation.scratch import borrow
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.panel import MONOTONE


def made_monotone(sample: Sample, fit: Estimate) -> Estimate:
    """Each such curve becomes the nearest of its shape, by the information that there is on it.

    The other coefficients stay. So do the intervals, which then hold whether or not the shape does.
    """
    panel, state = sample.panel, fit.state.copy()
    shaped = [k for k, term in enumerate(panel.curves) if term.shape in MONOTONE]
    if not (shaped and fit.converged):
        return fit
    at = Linearisation(sample, fit)
    for number in shaped:
        term, levels = panel.curves[number], fit.layout.levels[number]
        # The direction of several columns can turn to suit the shape. One column has its own.
        signs = (1, -1) if term.width > 1 else (MONOTONE[str(term.shape)] * at.signs[number],)
        tried = [
            [_nearest(fit.gamma[k], at.information[k, k], sign) for k in levels] for sign in signs
        ]
        best = min(tried, key=lambda found: sum(distance for _, distance in found))
        state[fit.layout.curves[number]] = np.concatenate([gamma for gamma, _ in best])
    work = borrow(at.rows, at.model)
    run_pass(at.rows, at.model, state, work, full=False)
    return replace(fit, state=state, predictor=work.predictor)


def _nearest(gamma: Floats, information: Floats, sign: float) -> tuple[Floats, float]:
    """B-splines whose coefficients are in order give a monotone curve."""
    from scipy.optimize import nnls  # Slow to import, and few fits need it.

    if (sign * np.diff(gamma) >= 0).all():
        return gamma, 0.0
    steps = np.column_stack((sign * np.tri(len(gamma)), np.full(len(gamma), -sign)))
    root = inverse_root(information) @ information
    sizes, distance = nnls(root @ steps, root @ gamma, maxiter=50 * len(gamma))
    return steps @ sizes, distance**2
