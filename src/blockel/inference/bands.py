"""From bootstrap curves to the limits of a band."""

from dataclasses import dataclass

import numpy as np

from blockel import moved
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats

Limits = tuple[Floats, Floats, Floats, Floats]


@dataclass(frozen=True)
class Curves:
    """eta on a grid at the estimate, and one row of `deviations` from it for each refit."""

    at: Linearisation
    to_curve: Floats  # takes gamma and standardised beta to the grid
    estimate: Floats
    deviations: Floats
    generator: np.random.Generator


def percentile_limits(curves: Curves, level: float) -> Limits:
    """Pointwise percentiles, and a band of constant width from the largest deviations."""
    lower, upper = np.quantile(curves.deviations, [(1 - level) / 2, (1 + level) / 2], axis=0)
    width = np.quantile(np.abs(curves.deviations).max(axis=1), level)
    centre = curves.estimate
    return centre + lower, centre + upper, centre - width, centre + width


__getattr__ = moved.forwarding(__name__)
