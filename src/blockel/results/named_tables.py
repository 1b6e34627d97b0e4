"""A fit's tables, by the names that `export` and the command know them under."""

import inspect
from collections.abc import Mapping
from typing import Any

import pandas as pd

from blockel import options
from blockel.errors import InputError

METHODS = {
    "coefficients": "table",
    "effects": "effects",
    "means": "means",
    "pairs": "pairs",
    "joint": "joint_effect",
    "joint-means": "joint_means",
    "shares": "shares",
    "curve-tests": "curve_tests",
    "term-tests": "term_tests",
    "checks": "checks",
    "residuals": "binned_residuals",
    "correlation": "correlation_by_lag",
    "influence": "influence",
}


def find(fit: Any, what: str, level: float, arguments: Mapping[str, Any]) -> pd.DataFrame:
    what = options.choose("table", what, list(METHODS))
    # A file would keep the numbers of a failed fit, and lose the warning.
    fit._model.require_inference()
    method = getattr(fit, METHODS[what])
    signature = inspect.signature(method)
    arguments = {**arguments, "level": level} if "level" in signature.parameters else arguments
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise InputError(f"For the table of {what}, {METHODS[what]}(): {error}.") from None
    found = method(**arguments)
    return found.to_frame().T.rename_axis("move") if isinstance(found, pd.Series) else found
