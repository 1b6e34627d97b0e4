"""How well the scale of a curve's axis is known. A band takes that axis as given."""

import math

import numpy as np

from blockel.design.named_curves import NamedCurve
from blockel.results.named_fit import NamedFit

# A relative standard error above this moves a curve by as much as its band allows for.
UNCERTAIN_SCALE = 0.1


def scale_error(model: NamedFit, curve: NamedCurve) -> float:
    """The relative standard error of the index's standard deviation, by the delta method."""
    own = list(curve.positions)
    if len(own) == 1:
        return 0.0
    weights = model.panel_fit.coefficients[own]
    along = np.cov(model.design.panel.index[:, curve.columns], rowvar=False) @ weights
    gradient = along / (weights @ along)
    variance = gradient @ model.panel_fit.covariance[np.ix_(own, own)] @ gradient
    return math.sqrt(max(float(variance), 0.0))


def note_uncertain_scale(model: NamedFit, curve: NamedCurve) -> None:
    error = scale_error(model, curve)
    if error > UNCERTAIN_SCALE:
        model.note(
            f"The scale of the index of {curve.label} is uncertain (standard error {error:.0%}), "
            "as happens when its columns are strongly correlated or differ much in spread. The "
            "band leaves that out: read the curve's shape from it, but not its slope or its value "
            "at a given index. For the size of a column's effect, use effects() or means()."
        )
