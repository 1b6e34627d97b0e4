"""What the data say of each assumption, and of each curve's shape."""

import numpy as np
import pandas as pd

from blockel.design.named_curves import NamedCurve
from blockel.results.named_fit import NamedFit

BENDS = {"": None, "straight": "none", "bent": "doubtful", "clear": "clear"}
# A curve is followed through these quantiles of its index, since few rows hold its ends.
QUANTILES = np.linspace(0.025, 0.975, 96)
# It runs one way if it turns back by less than this share of its whole movement.
SLIGHT = 0.05


def checks(model: NamedFit) -> pd.DataFrame:
    found = model.panel_fit.checks(model.design.names)
    return pd.DataFrame(found, columns=["check", "verdict", "p_value", "meaning"]).set_index(
        "check"
    )


def trend(model: NamedFit, curve: NamedCurve, group: int) -> str:
    index = model.index_values(curve)[curve.rows_of(group)]
    grid = np.quantile(index, QUANTILES)
    grid = grid if np.ptp(grid) else np.array([index.min(), index.max()])
    steps = np.diff(model.panel_fit.eta(grid, curve.number, group))
    up, down = steps[steps > 0].sum(), -steps[steps < 0].sum()
    if min(up, down) > SLIGHT * (up + down):
        return "rises and falls"
    return "rises" if up > down else "falls" if down > up else "stays level"


def bend(model: NamedFit, curve: NamedCurve) -> str | None:
    return BENDS[model.panel_fit.curves[curve.number].verdict]


def covered(model: NamedFit, curve: NamedCurve) -> str:
    """What a band of this curve is for."""
    if model.design.words.restraint:
        return "the mean along the shrunk index, as if its weights were known"
    if model.design.panel.curves[curve.number].shape == "straight":
        return "the straight line"
    is_in_doubt = bend(model, curve) in ("none", "doubtful")
    return "the mean along the fitted index" if is_in_doubt else "the curve"
