"""What a fit reports of its model for staying."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from blockel.display.overview import Staying, Weighting
from blockel.features.dropout.model import Dropout, DropoutFit


def describe(
    terms: str, names: Sequence[str], data: Dropout, fit: DropoutFit, level: float
) -> Staying:
    """With Wald intervals, as for any logistic regression."""
    estimate, error = fit.coefficients, fit.std_errors
    margin = special.ndtri((1 + level) / 2) * error
    columns = {
        "estimate": estimate,
        "std_error": error,
        "lower": estimate - margin,
        "upper": estimate + margin,
        "p_value": np.where(
            np.isfinite(error), 2 * special.ndtr(-np.abs(estimate / error)), np.nan
        ),
    }
    table = pd.DataFrame(columns, pd.Index(names, name="term"))
    # Such a coefficient stopped wherever the solver did, on its way to infinity.
    table.loc[~np.isfinite(error), "estimate"] = np.nan
    leavers = int(np.sum(data.at_risk) - np.sum(data.stayed))
    return Staying(Weighting.of(terms, fit.weights), leavers, table)
