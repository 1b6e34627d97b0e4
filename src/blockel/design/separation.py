"""Separation: predictors that fix the outcome, so that a coefficient runs to infinity."""

import numpy as np
import pandas as pd

from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.panel import Floats, Panel
from blockel.wording import quote

# These usually show that a column separates nothing.
FIRST_ROWS = 1000


def check_levels(y: Floats, response: str, family: Family, factors: dict[str, pd.Series]) -> None:
    """Refuse a level, the reference included, in which the outcome never varies from an edge."""
    for name, values in factors.items():
        codes, levels = values.cat.codes.to_numpy(), values.cat.categories
        for edge in _edges(family):
            others = np.bincount(codes[y != edge], minlength=len(levels))
            if (others == 0).any():
                raise InputError(
                    f"Separation: {quote(response)} is {edge} in every row where {quote(name)} is "
                    f"{quote(levels[int(others.argmin())])}, so that level's effect is infinite. "
                    "Merge it with another level, or leave out its rows."
                )


def check_columns(
    panel: Panel, response: str, family: Family, names: list[str], notes: list[str]
) -> None:
    """Find a single column with a threshold that splits the outcomes."""
    if not _edges(family):
        return
    y = panel.response
    # Rows that can only lose from a lower mean, and rows that can only lose from a higher one.
    not_lowest, not_highest = y > 0, (y < 1) | family.is_count
    for j, column in enumerate([*panel.linear.T, *panel.index.T]):
        if not np.ptp(column) or any(
            _overlap(column[rows][not_lowest[rows]], column[rows][not_highest[rows]])
            for rows in (slice(FIRST_ROWS), slice(None))
        ):
            continue
        found = f"Separation: a threshold on {quote(names[j])} predicts {quote(response)} exactly"
        if j < panel.linear.shape[1]:
            raise InputError(
                f"{found} on one side or both, so its coefficient is infinite. "
                "Remove the column, or leave out the rows that it decides."
            )
        notes.append(f"{found} on one side or both. The curve is not reliable there.")


def _overlap(ups: Floats, downs: Floats) -> bool:
    return bool(len(ups) and len(downs) and downs.max() > ups.min() and ups.max() > downs.min())


def _edges(family: Family) -> tuple[int, ...]:
    return (0, 1) if family.name == "binomial" else (0,) if family.is_count else ()
