"""Each column's average effect on the scale of the response."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from blockel import options
from blockel.design.scenarios import Column
from blockel.display.progress import tracked
from blockel.panel import Floats
from blockel.results.agreement import note_unseen_bend
from blockel.results.answers import row_shares
from blockel.results.answers.averages import Averages
from blockel.results.answers.contrasts import COLUMNS, judged
from blockel.results.coefficients import Coefficients
from blockel.wording import quote

NO_UNIT = {
    "sd": "it is constant, so it has no standard deviation.",
    "iqr": 'its quartiles are equal. Ask for per="sd".',
    "log": 'it is not positive in every row, so it has no logarithm. Ask for per="sd".',
}


class Comparison(NamedTuple):
    """What a row of the effects compares: two levels of a column, or none for a slope."""

    column: str
    level: Any = None
    reference: Any = None


def effects(
    coefficients: Coefficients,
    level: float,
    columns: Sequence[str] | str | None,
    data: Any,
    per: str | None = None,
    population: bool = False,
) -> pd.DataFrame:
    """``attrs["comparisons"]`` has a `Comparison` for each row."""
    per = "unit" if per is None else options.choose("unit of an effect", per, list(options.UNITS))
    averages = Averages(coefficients.model, data, population)
    scenarios = averages.scenarios
    names = [columns] if isinstance(columns, str) else columns
    chosen = [*scenarios.columns.values()] if names is None else [*map(scenarios.column, names)]
    rows: dict[str, Any] = {}
    comparisons: dict[str, Comparison] = {}
    for column in tracked(chosen, "Effects"):
        unit = 1.0 if column.levels else _unit(averages, column, per)
        reason = _no_effect(averages, column)
        if not (reason or np.all(unit > 0)):
            reason = NO_UNIT[per]
        if reason:
            coefficients.model.note(f"{quote(column.name)} has no average effect: {reason}")
        own = _comparisons(column)
        values: Any = np.full((len(own), len(COLUMNS)), np.nan)
        if not reason:
            pairs = [(each.level, each.reference) for each in own.values()]
            found = (
                averages.differences(column, pairs)
                if column.levels
                else [averages.slope(column, unit)]
            )
            values = judged(coefficients, found, level)
            if not column.levels:
                note_unseen_bend(coefficients.model, found[0].position, values[0], column.name)
            if any(each.weights is None or np.count_nonzero(each.weights) > 1 for each in found):
                averages.note_dropped()
        comparisons |= own
        rows |= zip(own, values, strict=True)
    table = pd.DataFrame([*rows.values()], pd.Index([*rows], name="column"), COLUMNS, dtype=float)
    table.attrs["comparisons"] = comparisons
    return table


def _unit(averages: Averages, column: Column, per: str) -> Floats | float:
    """A spread is that of the fit's rows, so that it is the same for any `data`."""
    if per in ("unit", "log"):
        return 1.0 if per == "unit" else averages.scenarios.values(column)
    known, shares = averages.scenarios.fitted_values(column), averages.shares
    if averages.model.design.frame is not None:
        shares = row_shares.shares(averages.model)
    if per == "sd":
        return float(np.sqrt(np.cov(known, aweights=shares)))
    return float(np.ptp(row_shares.quantiles(known, shares, [0.25, 0.75])))


def _comparisons(column: Column) -> dict[str, Comparison]:
    if not column.levels:
        return {column.name: Comparison(column.name)}
    reference, *others = column.levels
    labels = [column.name if column.is_binary else f"{column.name}[T.{each}]" for each in others]
    pairs = zip(labels, others, strict=True)
    return {label: Comparison(column.name, level, reference) for label, level in pairs}


def _no_effect(averages: Averages, column: Column) -> str | None:
    if reason := averages.refusal(column):
        return reason
    if column.levels or averages.scenarios.has_slope(column):
        return None
    return (
        "a term makes the mean jump with it, or rise infinitely steeply, so it has no slope. "
        "Compare the mean at chosen values with means()."
    )
