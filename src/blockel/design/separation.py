"""Separation: predictors that fix the outcome, so that a coefficient runs to infinity."""

import numpy as np
import pandas as pd

from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.inference.diagnostics import EDGE
from blockel.panel import Floats, Panel
from blockel.wording import listing, quote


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
        ups, downs = column[not_lowest], column[not_highest]
        if downs.max() > ups.min() and ups.max() > downs.min():
            continue
        found = f"Separation: a threshold on {quote(names[j])} predicts {quote(response)} exactly"
        if j < panel.linear.shape[1]:
            raise InputError(
                f"{found} on one side or both, so its coefficient is infinite. "
                "Remove the column, or leave out the rows that it decides."
            )
        notes.append(f"{found} on one side or both. The curve is not reliable there.")


def note_extreme_fit(
    panel: Panel, family: Family, fitted: Floats, coefficients: Floats, names: list[str]
) -> list[str]:
    """Several columns together, or the curve, can separate too. That shows only after the fit."""
    if not _edges(family):
        return []
    scale = panel.response.mean() if family.is_count else 1.0
    extreme = np.zeros(panel.n_rows, dtype=bool)
    for edge in _edges(family):
        extreme |= np.abs(fitted - edge) < EDGE * scale
    if not extreme.any():
        return []
    p = panel.linear.shape[1]
    effects = np.abs(coefficients[:p]) * np.ptp(panel.linear, axis=0)
    suspects = [names[j] for j in np.flatnonzero(effects > -np.log(EDGE) / 2)] or names[p:]
    return [f"Separation may come from {listing(suspects)}. Treat those effects with caution."]


def _edges(family: Family) -> tuple[int, ...]:
    return (0, 1) if family.name == "binomial" else (0,) if family.is_count else ()
