"""The adjusted mean: the average over the rows when all of them get one value of a column."""

import math
import numbers
from typing import Any

import numpy as np
import pandas as pd

from blockel import limits
from blockel.arrays import Estimand
from blockel.design.scenarios import Column
from blockel.display.progress import tracked
from blockel.errors import InputError
from blockel.results.answers.averages import Average, Averages
from blockel.results.answers.population import widened
from blockel.results.answers.simultaneous import Largest
from blockel.results.named_fit import NamedFit
from blockel.results.predictions import is_outside
from blockel.wording import listing, quote

POINTS = 40
# The grid leaves out this share of the rows at each end, where one row could set the scale.
TAIL = 0.01


def means(
    model: NamedFit,
    name: str,
    by: str | None,
    values: Any,
    level: float,
    data: Any,
    population: bool = False,
) -> pd.DataFrame:
    averages = Averages(model, data, population)
    column, shares = averages.column(name), averages.shares
    grid, rows, found = _grid(averages, column, values), [], []
    count = len(grid) * len(averages.groups(by, column))
    limits.enforce(count, limits.MEANS, "Too many means", "Give fewer values.")
    for group, frame in averages.frames(by, column):
        for value in tracked(grid, "Means"):
            points = averages.points(column, value, frame)
            rows.append((group, value, shares @ is_outside(model, points)))
            found.append(averages.total(points, shares))
    averages.note_dropped()
    table = pd.DataFrame(rows, columns=["group", "value", "outside"])
    table = table[["group", "value"]].assign(
        **intervals(model, found, level), outside=table.outside
    )
    return table.drop(columns="group") if by is None else table


def intervals(model: NamedFit, found: list[Average], level: float) -> dict[str, np.ndarray]:
    """Found on the link scale, so that they stay within the response's range."""
    family, fit = model.family, model.panel_fit
    means = Estimand.stacked(each.estimand for each in found)
    inside = np.clip(means.value, 1e-15, 1 - 1e-15) if family.name == "binomial" else means.value
    centre, columns = family.linked(inside), {"estimate": means.value}
    on_link = means.mapped(centre, 1 / family.slope(centre))
    sampling = np.array([each.sampling for each in found]) / family.slope(centre)[:, None]
    strictest = Largest.of(fit, on_link, sampling).each_rate(1 - level)
    for prefix, coverage in (("", level), ("simultaneous_", 1 - strictest)):
        ends = widened(fit.answers(on_link, coverage), sampling, coverage)[2:4]
        columns[f"{prefix}lower"], columns[f"{prefix}upper"] = map(family.mean, ends)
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
    is_number = [isinstance(value, numbers.Real) and math.isfinite(value) for value in grid]
    if not grid or not (column.levels or all(is_number)):
        raise InputError(f"Give at least one value of {quote(column.name)}, and finite numbers.")
    return grid if column.levels else [*map(float, grid)]
