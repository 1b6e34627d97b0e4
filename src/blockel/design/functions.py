"""The functions of a formula that formulaic lacks, or that act otherwise here."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_transform

from blockel.wording import listing


def require_known(values: Any, levels: Any) -> None:
    """formulaic would only warn, and code such a row as no level at all."""
    given = pd.Series(getattr(values, "__wrapped__", values))
    if len(unknown := given[~given.isin(levels)].dropna().unique()):
        raise ValueError(f"there are unknown levels: {listing(unknown.tolist())}")


def factor(data: Any, contrasts: Any = None, *, levels: Any = None, **options: Any) -> Any:
    if levels is not None:
        require_known(data, levels)
    make: Any = TRANSFORMS["C"]
    return make(data, contrasts, levels=levels, **options)


def _spanning_constant(spline: Any) -> Callable[..., Any]:
    """Unless they are constrained, its columns add up to one. So one goes, as a factor's does."""

    def basis(x: Any, *given: Any, _state: Any = None, **options: Any) -> Any:
        columns = spline(x, *given, _state=_state, **options)
        if _state["constraints"] is not None:
            return columns
        return FactorValues(columns, spans_intercept=True, drop_field=1)

    return stateful_transform(basis)


FUNCTIONS: dict[str, Any] = {
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "offset": np.positive,
    "C": factor,
    **{name: _spanning_constant(TRANSFORMS[name]) for name in ("cr", "cs", "cc")},
}
