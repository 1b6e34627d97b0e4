"""How much each row counts in an average, and whose row it is."""

from typing import Any

import numpy as np
import pandas as pd

from blockel.design import new_rows
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.results.checks.residuals import panel_subjects
from blockel.results.named_fit import NamedFit
from blockel.wording import warn

# With a larger share of the rows dropped, the others may be unlike the whole.
MANY_DROPPED = 0.1


def shares(model: NamedFit, data: pd.DataFrame | None = None, complete: Any = None) -> Floats:
    """Of the fit's rows in the user's order, or of the `complete` rows of `data`."""
    if data is None:
        mass = model.panel_fit.row_weights
        found = model.by_row(np.ones(1) if mass is None else mass, "share").to_numpy()
    else:
        found = new_rows.amounts(model.design, data, complete) * _staying(model, data[complete])
    return found / found.sum()


def _staying(model: NamedFit, data: pd.DataFrame) -> Floats | float:
    """Visits that were seen stand for those that were not, unless the rows have those too."""
    if (dropout := model.panel_fit.dropout) is None:
        return 1.0
    try:
        places = new_rows.fitted_visits(model.design, data)
    except InputError:
        places = np.array([-1])
    if (places >= 0).all():
        return dropout.weights[places]
    warn(
        "The rows of data= are not all visits of the fit, by subject and time, so they get no "
        "dropout weights. That is right if they include the visits that were missed."
    )
    return 1.0


def subjects(model: NamedFit, data: pd.DataFrame | None, complete: Any) -> np.ndarray:
    """The number of each of those rows' subject."""
    if data is None:
        return model.by_row(panel_subjects(model), "subject").to_numpy(np.int64)
    codes = np.arange(complete.sum())
    if model.design.has_groups:
        codes = pd.factorize(model.design.subject_keys(data[complete], "population=True"))[0]
    if not codes.any():
        raise InputError("population=True needs at least two subjects in data=.")
    return codes


def note_dropped(model: NamedFit) -> None:
    dropped, used = model.design.n_dropped, model.design.panel.n_rows
    if dropped > MANY_DROPPED * (dropped + used) and model.panel_fit.dropout is None:
        model.note(
            f"Effects and means are averages over the {used:,} rows that were fitted, and the "
            f"{dropped:,} that were dropped may differ from those. To average over all rows that "
            "have the predictors, pass data=."
        )


def quantiles(values: Floats, weights: Floats, probabilities: Any) -> Floats:
    """With equal weights, they are NumPy's."""
    order = np.lexsort((weights, values))
    places = weights[order].cumsum() - weights[order] / 2
    return np.interp(probabilities, (places - places[0]) / np.ptp(places), values[order])
