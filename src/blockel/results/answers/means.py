"""The adjusted mean: the average over the rows when all of them get one value of a column."""

from typing import Any

import numpy as np
import pandas as pd

from blockel.arrays import Estimand
from blockel.design.scenarios import Column
from blockel.errors import InputError
from blockel.results.answers.averages import Averages
from blockel.results.answers.simultaneous import Largest
from blockel.results.named_fit import NamedFit
from blockel.results.predictions import is_outside, linear_predictor
from blockel.wording import listing, quote

POINTS = 40
# The grid leaves out this share of the rows at each end, where one row could set the scale.
TAIL = 0.01
# Larger data are averaged over so many rows, spread evenly through their fitted values.
MOST_ROWS = 5000


def means(
    model: NamedFit, name: str, by: str | None, values: Any, level: float, data: Any
) -> pd.DataFrame:
    averages = Averages(model, data)
    scenarios, column = averages.scenarios, averages.column(name)
    frame, shares = _thinned(averages, column)
    frames: dict[Any, pd.DataFrame] = {None: frame}
    if by is not None:
        groups = averages.column(by)
        if not groups.levels or groups is column:
            raise InputError(f"by needs another column, and a factor or 0/1, not {quote(by)}.")
        frames = {each: scenarios.changed(frame, groups, each) for each in groups.levels}
    grid, rows, found = _grid(averages, column, values), [], []
    for group, own in frames.items():
        for value in grid:
            points = averages.points(column, value, own)
            rows.append((group, value, shares @ is_outside(model, points)))
            found.append(averages.total(points, shares))
    table = pd.DataFrame(rows, columns=["group", "value", "outside"])
    table = table[["group", "value"]].assign(
        **_limits(model, Estimand.stacked(found), level), outside=table.outside
    )
    return table.drop(columns="group") if by is None else table


def _limits(model: NamedFit, means: Estimand, level: float) -> dict[str, np.ndarray]:
    """Symmetric on the link scale, so that they stay within the response's range."""
    family, fit = model.family, model.panel_fit
    inside = np.clip(means.value, 1e-15, 1 - 1e-15) if family.name == "binomial" else means.value
    centre, columns = family.linked(inside), {"estimate": means.value}
    on_link = means.mapped(centre, 1 / family.slope(centre))
    strictest = Largest.of(fit, means).each_rate(1 - level)
    for prefix, coverage in (("", level), ("simultaneous_", 1 - strictest)):
        found = fit.answers(on_link, coverage)
        columns[f"{prefix}lower"], columns[f"{prefix}upper"] = map(family.mean, found[2:4])
    return columns


def _grid(averages: Averages, column: Column, values: Any) -> list[Any]:
    if values is None and not column.levels:
        known = averages.scenarios.fitted_values(column)
        low, high = np.quantile(known, [TAIL, 1 - TAIL], method="nearest")
        low, high = (low, high) if low < high else (known.min(), known.max())
        return np.linspace(low, high, POINTS).tolist()
    grid = column.levels if values is None else np.ravel(np.asarray(values, object)).tolist()
    if column.levels and (unknown := [value for value in grid if value not in column.levels]):
        known_levels = listing(column.levels, 20)
        raise InputError(f"{quote(column.name)} has no {listing(unknown)}, only {known_levels}.")
    is_number = [isinstance(value, int | float) and np.isfinite(value) for value in grid]
    if not grid or not (column.levels or all(is_number)):
        raise InputError(f"Give at least one value of {quote(column.name)}, and finite numbers.")
    return grid if column.levels else [*map(float, grid)]


def _thinned(averages: Averages, column: Column) -> tuple[pd.DataFrame, np.ndarray]:
    scenarios, shares = averages.scenarios, averages.shares
    if len(shares) <= MOST_ROWS or scenarios.entangled:
        return scenarios.frame, shares
    typical = column.levels[0] if column.levels else np.median(scenarios.fitted_values(column))
    order = np.argsort(linear_predictor(averages.model, averages.points(column, typical)))
    chosen = np.searchsorted(shares[order].cumsum(), (np.arange(MOST_ROWS) + 0.5) / MOST_ROWS)
    return scenarios.frame.iloc[order[chosen]], np.full(MOST_ROWS, 1 / MOST_ROWS)
