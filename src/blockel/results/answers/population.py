"""From an answer for these rows to one for the population that their subjects came from."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from blockel.arrays import Answers
from blockel.panel import Floats


def widened(found: Answers, sampling: Sequence[Floats] | Floats, level: float) -> Answers:
    """Add the variance of each `Average.sampling` to both sides, which need not be alike."""
    if not (n_subjects := len(sampling[0])):
        return found
    errors, centre = np.linalg.norm(sampling, axis=1), found.estimate
    # That of a plain coefficient is only rounding.
    errors = np.where(errors > 1e-4 * found.std_error, errors, 0.0)
    sides = np.array([centre - found.lower, found.upper - centre])
    wider = np.hypot(sides, errors * special.stdtrit(n_subjects - 1, (1 + level) / 2))
    p_values = found.p_value.copy()
    for k in np.flatnonzero(errors):
        side = int(centre[k] < 0)
        if np.isfinite(sides[side, k]):
            p_values[k] = _p_value(
                abs(centre[k]), p_values[k], sides[side, k], wider[side, k], level
            )
    return Answers(
        centre, np.hypot(found.std_error, errors), centre - wider[0], centre + wider[1], p_values
    )


def _p_value(distance: float, p_value: float, side: float, wider: float, level: float) -> float:
    """That of a distance from zero which is shorter by as much as the side grew.

    It is interpolated between what is known: the interval's end, and the p-value of zero itself.
    So the wider interval ends at zero just where this is 1 - `level`.
    """
    deviates = -special.ndtri(np.array([1, 1 - level, max(p_value, 1e-300)]) / 2)
    known = np.sort([0, side, distance]), np.sort(deviates)
    return float(2 * special.ndtr(-np.interp(distance * side / wider, *known)))
