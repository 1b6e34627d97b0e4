"""From a formula and a data frame to a panel, and from new rows to the same columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockel import limits
from blockel.design import checks, columns, matrices, separation, subjects
from blockel.design.dates import days_from_text
from blockel.design.formula import Formula, parse_formula
from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.panel import Panel
from blockel.tables.cells import tidy
from blockel.tables.typed import VALUE_CODES
from blockel.wording import counted, listing, locate, quote, suggest


@dataclass(frozen=True, eq=False)
class Design:
    """A panel with the names that its arrays have lost."""

    formula: Formula
    panel: Panel
    spec: formulaic.ModelSpec
    names: list[str]  # Of the linear columns, then of the index columns.
    terms: dict[str, list[str]]  # The names that belong to each term of the formula.
    levels: dict[str, pd.Index]  # Of each alias that is a factor.
    event: str | None  # The word that a binary response counts as 1.
    subjects: pd.Index
    time: str | None
    rows: pd.Index  # The labels of the rows used, in the user's order.
    n_dropped: int
    notes: tuple[str, ...]

    def encode(self, data: Any) -> tuple[pd.Index, NDArray[np.bool_], matrices.Predictors | None]:
        """The labels of new rows, which of them are complete, and the predictors of those."""
        data = _as_frame(data)
        values = {}
        for alias, variable in self.formula.predictors.items():
            column = _column(data, variable.column)
            if alias in self.levels:
                values[alias] = _with_levels(column, self.levels[alias])
            else:
                values[alias] = _as_number(column)
        complete = np.logical_and.reduce([column.notna() for column in values.values()])
        if not complete.any():
            return data.index, complete, None
        frame = _assemble(values, complete, data.index)
        return data.index, complete, matrices.evaluate_predictors(self.formula, frame, self.spec)


def build_design(
    text: str,
    data: Any,
    groups: str | Sequence[str],
    time: str | None,
    family: Family,
    smallest_basis: int,
) -> Design:
    data = _as_frame(data)
    limits.enforce(len(data), limits.ROWS, "Too many rows")
    formula = parse_formula(text, list(data.columns))
    notes: list[str] = []
    values, event = _read_variables(formula, data, family, notes)
    labels = [subjects.as_labels(_column(data, name)) for name in _group_names(groups)]
    times = None
    if time is not None:
        column = _column(data, time)
        if any(column.name == each.name for each in labels):
            raise InputError(f"{quote(time)} cannot be both the time and a group column.")
        times = columns.as_times(column, data.attrs.get(VALUE_CODES, {}).get(column.name))

    used = [*values.values(), *labels, *([] if times is None else [times])]
    complete = _complete_rows(used, notes)
    frame = _assemble(values, complete, data.index)
    levels = {}
    for alias in frame.select_dtypes("category"):
        frame[alias] = frame[alias].cat.remove_unused_categories()
        levels[alias] = frame[alias].cat.categories
    labels = [column[complete] for column in labels]
    times = None if times is None else times[complete]
    codes, subject_labels = subjects.number_subjects(labels, times, notes)
    if times is not None:
        subjects.check_visits(codes, labels, times, data if complete.all() else data[complete])

    response = formula.label(formula.response)
    y = matrices.evaluate_response(formula, frame)
    checks.check_response(y, response, family, frame.index, notes)
    factors = matrices.inspect_factors(formula, frame, notes)
    predictors = matrices.evaluate_predictors(formula, frame)
    linear, index, names = predictors.linear, predictors.index, predictors.names
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two terms are both called {quote(twice)}. Rename a column.")
    checks.check_subjects(subject_labels, len(names) - 1, factors)
    checks.note_lone_levels(factors, codes, notes)
    checks.check_rank(linear, index, names, smallest_basis, notes)
    separation.check_levels(y, response, family, factors)
    panel = Panel.from_arrays(y, linear, index, codes, times, predictors.offset)
    separation.check_columns(panel, response, family, names, notes)
    return Design(
        formula=formula,
        panel=panel,
        spec=predictors.spec,
        names=names,
        terms=predictors.terms,
        levels=levels,
        event=event,
        subjects=subject_labels,
        time=None if times is None else str(times.name),
        rows=frame.index,
        n_dropped=len(data) - len(frame),
        notes=tuple(dict.fromkeys(notes)),
    )


def _as_frame(data: Any) -> pd.DataFrame:
    if hasattr(data, "to_pandas"):  # Polars and Arrow.
        data = data.to_pandas()
    elif isinstance(data, dict):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The data must be columns of equal length: {error}.") from None
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a data frame, not {type(data).__name__}. "
            "blockel.read_table(path) reads one from a file."
        )
    frame = data.copy(deep=False)
    frame.columns = pd.Index([tidy(str(name)) for name in data.columns], dtype=object)
    for level, name in enumerate(data.index.names):  # Panels are often indexed by subject.
        if name not in (None, "line", "row") and name not in frame.columns:
            frame[str(name)] = data.index.get_level_values(level)
    return frame


def _column(data: pd.DataFrame, name: Any) -> pd.Series:
    if not isinstance(name, str | int):
        raise InputError(f"Give the name of a column, not a {type(name).__name__}.")
    name = tidy(str(name))
    if name not in data.columns:
        hint = suggest(name, data.columns, "columns")
        raise InputError(f"There is no column {quote(name)}. {hint}")
    column = data[name]
    if column.ndim > 1:
        raise InputError(f"{column.shape[1]} columns are called {quote(name)}. Rename them.")
    return column


def _group_names(groups: Any) -> list[Any]:
    names = list(groups) if isinstance(groups, list | tuple) else [groups]
    if not names or groups is None:
        raise InputError("groups must name the column, or columns, that identify a subject.")
    return names


def _read_variables(
    formula: Formula, data: pd.DataFrame, family: Family, notes: list[str]
) -> tuple[dict[str, pd.Series], str | None]:
    values, event = {}, None
    for alias, variable in formula.variables.items():
        column = _column(data, variable.column)
        if alias == formula.response and family.name == "binomial":
            values[alias], event = columns.as_binary(column, notes)
        elif alias == formula.response:
            advice = " For a binary outcome, use the binomial family."
            values[alias] = columns.as_numbers(column, advice if _is_binary(column) else "")
        elif variable.is_factor:
            values[alias] = columns.as_factor(column)
        elif alias in formula.predictors or alias in formula.response:
            values[alias] = columns.as_covariate(column, notes)
    return values, event


def _is_binary(column: pd.Series) -> bool:
    return column.dtype.kind == "O" and columns.as_text(column).nunique() == 2


def _complete_rows(used: Iterable[pd.Series], notes: list[str]) -> NDArray[np.bool_]:
    missing: dict[Any, Any] = {}
    for column in used:
        missing[column.name] = missing.get(column.name, False) | column.isna().to_numpy()
        if column.dtype == float and np.isinf(column).any():
            where = locate(column.index[np.isinf(column)])
            raise InputError(f"Column {quote(column.name)} is infinite in {where}.")
    complete = ~np.logical_or.reduce(list(missing.values()))
    causes = ", ".join(f"{quote(name)} in {m.sum():,}" for name, m in missing.items() if m.any())
    if len(complete) == 0:
        raise InputError("The data have no rows.")
    if not complete.any():
        raise InputError(f"None of the {len(complete):,} rows is complete. Missing: {causes}.")
    if not complete.all():
        dropped = counted(int((~complete).sum()), "incomplete row")
        notes.append(f"Dropped {dropped} of {len(complete):,}. Missing: {causes}.")
    return complete


def _assemble(
    values: dict[str, pd.Series], complete: NDArray[np.bool_], rows: pd.Index
) -> pd.DataFrame:
    """By position, since the user's row labels need not be unique."""
    arrays = {alias: column.array[complete] for alias, column in values.items()}
    return pd.DataFrame(arrays, index=rows[complete], copy=False)


def _as_number(column: pd.Series) -> pd.Series:
    column = columns.clean(column)
    days = days_from_text(column) if column.dtype == object else None
    return columns.as_numbers(column) if days is None else days


def _with_levels(column: pd.Series, levels: pd.Index) -> pd.Series:
    factor = columns.as_factor(column).cat.remove_unused_categories()
    position = {str(level): code for code, level in enumerate(levels)}
    unseen = [level for level in factor.cat.categories if str(level) not in position]
    if unseen:
        raise InputError(
            f"Column {quote(column.name)} has levels that the fit has not seen: {listing(unseen)} "
            f"({locate(column.index[factor.isin(unseen)])}). It knows {listing(levels)}."
        )
    recode = np.array([*(position[str(level)] for level in factor.cat.categories), -1])
    return pd.Series(pd.Categorical.from_codes(recode[factor.cat.codes], levels), column.index)
