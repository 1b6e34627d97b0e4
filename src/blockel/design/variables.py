"""Read a formula's columns from a data frame, and keep the rows that have them all."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockel.design import columns
from blockel.design.formula import Formula, nested_columns
from blockel.design.levels import note_alike_levels
from blockel.design.sentinels import note_missing_codes, note_missing_dates
from blockel.errors import InputError, UnknownColumn
from blockel.estimation.families import Family
from blockel.tables.cells import tidy
from blockel.tables.frames import as_pandas, without_arrow
from blockel.tables.labels import VALUE_CODES
from blockel.wording import counted, locate, quote, suggest

Mask = NDArray[np.bool_]


def as_frame(data: Any) -> pd.DataFrame:
    data = as_pandas(data)
    frame = data.copy(deep=False)
    frame.columns = pd.Index([tidy(str(name)) for name in data.columns], dtype=object)
    for level, name in enumerate(data.index.names):  # Panels are often indexed by subject.
        if name not in (None, "line", "row") and name not in frame.columns:
            frame[str(name)] = data.index.get_level_values(level)
    return frame


def column_of(data: pd.DataFrame, name: Any) -> pd.Series:
    if not isinstance(name, str | int):
        raise InputError(f"Give the name of a column, not a {type(name).__name__}.")
    name = tidy(str(name))
    if name not in data.columns:
        hint = suggest(name, data.columns, "columns")
        raise UnknownColumn(f"There is no column {quote(name)}. {hint}")
    column = data[name]
    if column.ndim > 1:
        raise InputError(f"{column.shape[1]} columns are called {quote(name)}. Rename them.")
    return without_arrow(column)


def value_codes_of(data: pd.DataFrame, column: pd.Series) -> dict[str, Any]:
    return data.attrs.get(VALUE_CODES, {}).get(column.name, {})


def read_variables(
    formula: Formula,
    data: pd.DataFrame,
    family: Family,
    time: str | None,
    notes: list[str],
    has_counts: bool = False,
) -> tuple[dict[str, pd.Series], str | None]:
    """Each alias's column, and the word for a binary response's event."""
    values, event, logical = {}, None, formula.logical
    for alias, variable in formula.variables.items():
        if any(alias == split.alias for split in formula.splits):
            continue
        column = column_of(data, variable.column)
        value_codes = value_codes_of(data, column)
        if has_counts and alias in formula.responses:
            values[alias] = columns.as_quantity(column, value_codes, notes)
        elif alias == formula.response and family.name == "binomial":
            values[alias], event = columns.as_binary(column, notes)
        elif alias == formula.response and _is_binary(column):
            advice = " For a binary outcome, use the binomial family."
            values[alias] = columns.as_numbers(column, advice)
        elif alias == formula.response:
            values[alias] = columns.as_quantity(column, value_codes, notes)
        elif variable.is_factor:
            values[alias] = columns.as_factor(column)
            note_alike_levels(values[alias], notes)
        elif alias in formula.by:
            values[alias] = _as_groups(column, notes)
        elif alias in logical:
            values[alias] = columns.as_logical(column)
        elif alias in formula.sources or alias in " ".join(formula.responses):
            values[alias] = columns.as_covariate(column, notes)
            if value_codes and column.dtype.kind in "iuf":
                notes.append(
                    f"Column {quote(column.name)} has labels on some values only, and was read as "
                    "numbers. If it is a factor, wrap it in C(...)."
                )
        else:
            continue
        is_count = alias in formula.responses and (family.is_count or has_counts)
        is_count |= column.name == time
        if values[alias].dtype == float and columns.kind_of(column) == "dates":
            note_missing_dates(values[alias], notes)
        else:
            note_missing_codes(values[alias], notes, is_count)
    for pair in nested_columns(formula) if "/" in formula.text else []:
        if all(values[alias].dtype == float for alias in pair) and values[pair[0]].nunique() > 2:
            first, second = map(formula.label, pair)
            raise InputError(
                f"In a formula, / nests one term in another. For the ratio, write I({first} / "
                f"{second}); for the nesting, {first} + {first}:{second}."
            )
    return values, event


def _as_groups(column: pd.Series, notes: list[str]) -> pd.Series:
    """Elsewhere a number after by= multiplies the curve, so levels are not assumed."""
    values = columns.as_covariate(column, notes)
    if values.dtype != float:
        return values
    if values.nunique() > 2:
        raise InputError(
            f"by= needs groups, but {quote(column.name)} holds {values.nunique():,} different "
            f"numbers. For a curve at each of them, write by=C({column.name})."
        )
    return columns.as_factor(column if column.dtype == bool else values)


def _is_binary(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and columns.as_text(column).nunique() == 2


def complete_rows(
    used: Iterable[pd.Series], notes: list[str], expected: Mask | None = None, remedy: str = ""
) -> Mask:
    """The note leaves out the rows that are `expected` to be incomplete."""
    missing: dict[Any, Any] = {}
    for column in used:
        missing[column.name] = missing.get(column.name, False) | np.asarray(column.array.isna())
        if column.dtype == float and np.isinf(column.to_numpy()).any():
            where = locate(column.index[np.isinf(column)])
            raise InputError(f"Column {quote(column.name)} is infinite in {where}.")
    complete = ~np.logical_or.reduce(list(missing.values()))

    def causes(rows: Mask) -> str:
        counts = {name: int((absent & rows).sum()) for name, absent in missing.items()}
        return ", ".join(f"{quote(name)} in {count:,}" for name, count in counts.items() if count)

    if len(complete) == 0:
        raise InputError("The data have no rows.")
    if not complete.any():
        raise InputError(
            f"None of the {len(complete):,} rows is complete. Missing: {causes(~complete)}."
        )
    dropped = ~complete if expected is None else ~complete & ~expected
    if dropped.any():
        notes.append(
            f"Dropped {counted(int(dropped.sum()), 'incomplete row')} of {len(complete):,}. "
            f"Missing: {causes(dropped)}."
            + (
                f" That is over a tenth of them. {remedy}"
                if remedy and dropped.mean() > 0.1
                else ""
            )
        )
    return complete


def has_all(values: dict[str, pd.Series], count: int) -> Mask:
    return np.logical_and.reduce(
        [np.ones(count, bool), *(each.notna() for each in values.values())]
    )


def assemble(
    values: dict[str, pd.Series], complete: Mask, rows: pd.Index, logical: set[str]
) -> pd.DataFrame:
    """By position, since the user's row labels need not be unique. It may share the user's data."""
    taken = slice(None) if complete.all() else complete
    arrays = {alias: column.values[taken] for alias, column in values.items()}
    arrays |= {alias: arrays[alias].astype(bool) for alias in logical.intersection(arrays)}
    return pd.DataFrame(arrays, index=rows[taken].copy(deep=True), copy=False)


def assemble_fitted(
    formula: Formula, values: dict[str, pd.Series], kept: Mask, rows: pd.Index
) -> pd.DataFrame:
    """As `assemble`, without the levels that no kept row has."""
    frame = assemble(values, kept, rows, formula.logical)
    for alias in factors_among(values):
        frame[alias] = frame[alias].cat.remove_unused_categories()
    return frame


def factors_among(values: dict[str, pd.Series]) -> list[str]:
    return [alias for alias in values if isinstance(values[alias].dtype, pd.CategoricalDtype)]
