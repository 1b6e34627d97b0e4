"""The model for NumPy arrays. The formula interface and the paper's simulation both come here."""

from typing import TYPE_CHECKING, Any

from blockel.arrays.fitting import fit_correlations, fit_panel, shared_estimates
from blockel.arrays.panel_fit import PanelFit
from blockel.inference.delta import Answers, Estimand
from blockel.inference.outcomes import Band, Check, Interval, Test
from blockel.inference.predictor import Points
from blockel.panel import CurveTerm, Panel

if TYPE_CHECKING:
    from blockel.arrays.restoring import restore_fit
    from blockel.features.dropout.model import Dropout

__all__ = [
    "Answers",
    "Band",
    "Check",
    "CurveTerm",
    "Dropout",
    "Estimand",
    "Interval",
    "Panel",
    "PanelFit",
    "Points",
    "Test",
    "fit_correlations",
    "fit_panel",
    "restore_fit",
    "shared_estimates",
]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that only the studies that use them depend on them."""
    if name == "Dropout":
        from blockel.features.dropout.model import Dropout

        return Dropout
    if name == "restore_fit":
        from blockel.arrays.restoring import restore_fit

        return restore_fit
    raise AttributeError(f"module 'blockel.arrays' has no attribute {name!r}")
