"""From a formula and a data frame to a panel, and from new rows to the same columns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import formulaic
import numpy as np
import pandas as pd

from blockel import limits
from blockel.design import checks, columns, matrices, separation, splits, subjects
from blockel.design.about import About
from blockel.design.formula import Formula, parse_formula
from blockel.design.lagged import with_lags
from blockel.design.levels import with_levels
from blockel.design.named_curves import NamedCurve, check_curves, check_size, name_curves
from blockel.design.rank import check_rank
from blockel.design.row_weights import Counts, nonzero_weights, read_numbers
from blockel.design.rowwise import check_rowwise
from blockel.design.sentinels import note_missing_codes
from blockel.design.spanned import find_spanned
from blockel.design.spec import Spec
from blockel.design.variables import (
    Mask,
    as_frame,
    assemble,
    assemble_fitted,
    column_of,
    complete_rows,
    factors_among,
    has_all,
    read_variables,
    value_codes_of,
)
from blockel.design.wide import describe_wide_layout
from blockel.design.words import Lag, Words
from blockel.errors import InputError, UnknownColumn
from blockel.estimation.selection import BASIS_SIZES
from blockel.panel import Panel
from blockel.tables.cells import tidy
from blockel.wording import listing, quote, warn

if TYPE_CHECKING:
    from blockel.arrays import PanelFit
    from blockel.features.dropout.reading import Staying
    from blockel.features.imputation.record import Imputed
    from blockel.features.selection.candidates import Selection


@dataclass(frozen=True, eq=False)
class Design:
    """A panel with the names that its arrays have lost."""

    spec: Spec
    panel: Panel
    recipe: formulaic.ModelSpec | None  # None if each term is a plain column of numbers.
    names: list[str]  # Of the linear columns, then of the index columns.
    terms: dict[str, list[str]]  # The names that belong to each term of the formula.
    levels: dict[str, pd.Index]  # Of each alias that is a factor.
    event: str | None  # The word that a binary response counts as 1.
    subjects: pd.Index
    time: str | None
    rows: pd.Index  # The labels of the rows used, in the user's order.
    n_dropped: int
    notes: tuple[str, ...]
    n_set_aside: int = 0  # Those of the dropped rows that were complete.
    weights: str | None = None  # The names of these columns.
    trials: str | None = None
    dropout: str | None = None  # The terms of the model for staying, and its columns' names.
    dropout_names: tuple[str, ...] = ()
    # The predictors' aliases in the rows used, in the user's order. The first release had none.
    frame: pd.DataFrame | None = None
    has_groups: bool = True  # If not, each row is a subject.
    # For each of the formula's splits, the means by `subject_keys`.
    centres: pd.DataFrame | None = None
    words: Words = Words()  # noqa: RUF009
    selection: "Selection | None" = None
    earlier: pd.DataFrame | None = None  # Further rows in which new ones find their lags.
    imputed: "Imputed | None" = None  # Then `panel` and `frame` are those of the first copy.
    about: About = About()  # noqa: RUF009

    def upgraded(self, fit: "PanelFit") -> "Design":
        """A design that was pickled before there was a `Spec`, in today's form."""
        if "recipe" in vars(self):
            return self
        old: dict[str, Any] = {"basis_sizes": None, "criterion": None, **vars(self)}
        formula, *basis = (old.pop(key) for key in ("formula", "basis_sizes", "criterion"))
        recipe, spec = old.pop("spec"), Spec.of_stored(formula, fit, self.time, *basis)
        return Design(spec=spec, recipe=recipe, **old)

    @property
    def formula(self) -> Formula:
        return self.spec.formula

    @property
    def curves(self) -> list[NamedCurve]:
        return name_curves(self.formula, self.panel.curves, self.names, self.levels)

    def encode(self, data: Any) -> tuple[pd.Index, Mask, matrices.Predictors | None]:
        """The labels of new rows, which of them are complete, and the predictors of those."""
        labels, complete, frame = self.read(data)
        if frame is None:
            return labels, complete, None
        try:
            predictors = matrices.evaluate_predictors(self.formula, frame, self.recipe)
        except InputError:  # The cause may be a term such as I(x / x.std()) on a single row.
            check_rowwise(self.formula, frame, None, self.panel)
            raise
        check_rowwise(self.formula, frame, predictors, self.panel)
        return labels, complete, predictors

    def read(self, data: Any) -> tuple[pd.Index, Mask, pd.DataFrame | None]:
        """As `encode`, with the complete rows' aliases in place of their predictors."""
        data = self._with_lags(as_frame(data))
        values = self.read_columns(data, self.formula.sources)
        if self.formula.splits:
            values |= self._read_splits(data, values)[0]
            values = {alias: values[alias] for alias in self.formula.predictors}
        complete = has_all(values, len(data))
        if not complete.any():
            return data.index, complete, None
        return data.index, complete, assemble(values, complete, data.index, self.formula.logical)

    def knowing(self, data: pd.DataFrame) -> "Design":
        """With these rows' values for lags, and their subjects' means for within and between."""
        design = replace(self, earlier=data) if self.words.lags else self
        if not self.formula.splits:
            return design
        values = self.read_columns(self._with_lags(data), self.formula.sources)
        return replace(design, centres=self._read_splits(data, values)[1])

    def _with_lags(self, data: pd.DataFrame) -> pd.DataFrame:
        """New rows may bring the lags as columns, under names such as "lag(x, 2)"."""
        used = {self.formula.variables[alias].column for alias in self.formula.sources}
        wanted, lags = used.difference(data.columns), list[Lag]()
        for lag in reversed(self.words.lags):  # One may be made from an earlier one.
            if lag.name in wanted:
                wanted, lags = wanted | {lag.column}, [lag, *lags]
        words = replace(self.words, lags=tuple(lags))
        return with_lags(words, data, self.groups, self.time, self.earlier) if lags else data

    def _read_splits(
        self, data: pd.DataFrame, values: dict[str, pd.Series]
    ) -> tuple[dict[str, pd.Series], pd.DataFrame]:
        keys = self.subject_keys(data, self.formula.label(self.formula.splits[0].alias))
        return splits.read_splits(self.formula, values, keys, pd.DataFrame(self.centres))

    def read_columns(
        self, data: pd.DataFrame, aliases: Iterable[str], notes: list[str] | None = None
    ) -> dict[str, pd.Series]:
        """Each in the form that it had in the fit. Warnings go to `notes`, if that is given."""
        values, is_loud = {}, notes is None
        notes = [] if notes is None else notes
        for alias in aliases:
            column = column_of(data, self.formula.variables[alias].column)
            value_codes = value_codes_of(data, column)
            if alias in self.levels:
                values[alias] = with_levels(column, self.levels[alias], value_codes)
            elif alias in self.formula.logical:
                values[alias] = columns.as_logical(column)
            else:
                values[alias] = columns.as_quantity(column, value_codes, notes)
                note_missing_codes(values[alias], notes, column.name == self.time)
                self.about.note_other_kind(column, notes)
        for note in dict.fromkeys(notes) if is_loud else ():
            warn(note)
        return values

    @property
    def groups(self) -> list[str]:
        """The columns that identify a subject."""
        return list(map(str, self.subjects.names)) if self.has_groups else []

    def subject_keys(self, data: pd.DataFrame, user: str) -> np.ndarray:
        """Each row's subject, as `subjects.keys` names it. `user` is what needs to know."""
        try:
            return subjects.keys([subjects.as_labels(column_of(data, g)) for g in self.groups])
        except InputError as error:
            raise InputError(f"{user} needs each row's subject. {error}") from None


def read_formula(text: str, data: pd.DataFrame, groups: Any, time: str | None) -> Formula:
    """A column that is missing may mean that the table is wide."""
    group_names = group_names_of(groups)
    try:
        formula = parse_formula(text, list(data.columns))
        if time is not None and time not in data.columns:
            column_of(data, time)
    except UnknownColumn as error:
        raise InputError(f"{error}{describe_wide_layout(data, group_names, text)}") from None
    return formula


def build_design(
    spec: Spec,
    data: pd.DataFrame,
    groups: str | Sequence[str] | None,
    time: str | None,
    weights: str | None = None,
    trials: str | None = None,
    read_staying: "Callable[..., Staying] | None" = None,
    required: Sequence[pd.Series] = (),
    remedy: str = "",
) -> Design:
    """A row is also dropped if it lacks a value in one of the `required` columns.

    `remedy` is what to advise if many are dropped.
    """
    limits.enforce(len(data), limits.ROWS, "Too many rows")
    formula, family, smallest_basis = spec.formula, spec.family, spec.smallest_basis
    group_names = group_names_of(groups)
    time_column = None if time is None else column_of(data, time)
    if groups is None:
        _refuse_without_groups(spec, read_staying is not None)
    notes: list[str] = []
    counts = Counts.of(formula, read_numbers(data, trials, notes), family)
    weight = read_numbers(data, weights, notes)
    values, event = read_variables(formula, data, family, time, notes, counts is not None)
    labels, times = _read_visits(data, group_names, time_column, notes)
    staying = read_staying(data, times, notes) if read_staying else None

    totals = [] if counts is None or counts.column is None else [counts.column]
    used = [*values.values(), *required, *totals, *labels, *([] if times is None else [times])]
    if staying is None:
        complete = complete_rows(used, notes, remedy=remedy)
    else:
        complete = staying.complete_rows(formula, values, used, notes)
    kept = complete if weight is None else nonzero_weights(weight, complete, notes)
    if counts is not None:
        kept = counts.with_trials(assemble_fitted(formula, values, kept, data.index), kept, notes)
    codes, subject_labels = _number_subjects(labels, times, data, kept, notes)
    if staying is not None:
        kept = staying.until_first_miss(codes, kept, notes)
        codes, subject_labels = _number_subjects(labels, times, data, kept, notes)
    frame = assemble_fitted(formula, values, kept, data.index)
    centres = splits.add_splits(formula, frame, codes)
    levels = {alias: frame[alias].cat.categories for alias in factors_among(values)}
    if group_names and len(subject_labels) == len(frame):
        notes.append(
            f"Every value of {listing(subject_labels.names)} has a single row, so no correlation "
            "is estimated. Is that the column that identifies a subject? If the rows are "
            "independent, say groups=None, or --groups none."
            + describe_wide_layout(data, group_names, formula.text)
        )

    response = formula.label(formula.response)
    if counts is None:
        y, n_trials = matrices.evaluate_response(formula, formula.response, frame), None
        checks.check_response(y, response, family, frame.index, notes)
    else:
        y, n_trials = counts.proportions(frame, kept)
        response = f"{response} / trials"
        checks.check_spread(y, response)
    factors = matrices.inspect_factors(formula, frame, notes)
    spanned = find_spanned(formula, frame, smallest_basis, notes)
    predictors = matrices.evaluate_predictors(formula, frame, spanned=spanned)
    linear, index, names = predictors.linear, predictors.index, predictors.names
    curves = name_curves(formula, predictors.curves, names, levels)
    checks.check_subjects(subject_labels, len(names) - len(curves), factors)
    first = int(formula.has_intercept)
    for name, column in zip(names[first:], [*linear.T, *index.T][first:], strict=True):
        checks.check_spread(column, name)
    check_size(curves, max(spec.basis_sizes or BASIS_SIZES), len(frame))
    check_curves(curves, index, codes, smallest_basis, notes)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two terms are both called {quote(twice)}. Rename a column.")
    checks.note_lone_levels(factors, codes, notes)
    spans = [curve.span(index, smallest_basis) for curve in curves]
    check_rank(linear[:, first:], names[first:], spans, notes)
    separation.check_levels(y, response, family, factors)
    model, model_names = (None, []) if staying is None else staying.model(codes, kept, notes)
    panel = Panel.from_arrays(
        y,
        linear,
        index,
        codes,
        None if times is None else times.to_numpy()[kept],
        predictors.offset if formula.offsets else None,
        weights=None if weight is None else weight[kept],
        trials=n_trials,
        dropout=model,
        curves=predictors.curves,
    )
    separation.check_columns(panel, response, family, names, notes)
    return Design(
        spec=spec,
        panel=panel,
        recipe=predictors.recipe,
        names=names,
        terms=predictors.terms,
        levels=levels,
        event=event,
        subjects=subject_labels,
        time=None if times is None else str(times.name),
        rows=frame.index,
        n_dropped=len(data) - len(frame),
        notes=tuple(dict.fromkeys(notes)),
        n_set_aside=int(complete.sum()) - len(frame),
        weights=None if weight is None else str(weight.name),
        trials=str(totals[0].name) if totals else None,
        dropout=staying.formula.text if staying and model else None,
        dropout_names=tuple(model_names),
        frame=_kept_predictors(formula, frame, panel, names),
        has_groups=groups is not None,
        centres=pd.DataFrame(centres, subjects.keys_of(subject_labels)) if centres else None,
    )


def _kept_predictors(
    formula: Formula, frame: pd.DataFrame, panel: Panel, names: list[str]
) -> pd.DataFrame:
    """Safe from changes to the user's data. What the panel holds alike is not held twice."""
    held = dict(zip(names, [*panel.linear.T, *panel.index.T], strict=True))
    arrays = {}
    for alias in formula.predictors:
        own, twin = frame[alias].values, held.get(formula.label(alias))
        is_twin = twin is not None and own.dtype == float and np.array_equal(own, twin)
        arrays[alias] = twin if is_twin else own.copy()
    return pd.DataFrame(arrays, index=pd.RangeIndex(len(frame)), copy=False)


def _refuse_without_groups(spec: Spec, has_dropout: bool) -> None:
    needs = [spec.formula.label(split.alias) for split in spec.formula.splits]
    needs += ["dropout="] * has_dropout + [f"corr={spec.corr!r}"] * (spec.corr != "independence")
    if needs:
        raise InputError(f"{needs[0]} needs subjects with several rows, and groups=None has none.")


def group_names_of(groups: Any) -> list[Any]:
    if groups is None:
        return []
    names = list(groups) if isinstance(groups, list | tuple) else [groups]
    if not names:
        raise InputError("groups must name the column, or columns, that identify a subject.")
    return [tidy(name) if isinstance(name, str) else name for name in names]


def _read_visits(
    data: pd.DataFrame, group_names: list[Any], time: pd.Series | None, notes: list[str]
) -> tuple[list[pd.Series], pd.Series | None]:
    labels = [subjects.as_labels(column_of(data, name)) for name in group_names]
    if time is not None:
        if any(time.name == each.name for each in labels):
            raise InputError(f"{quote(time.name)} cannot be both the time and a group column.")
        time = columns.as_times(time, value_codes_of(data, time))
        note_missing_codes(time, notes, is_count=True)
    for column in labels:
        note_missing_codes(column, notes, is_count=True)
    return labels, time


def _number_subjects(
    labels: list[pd.Series],
    times: pd.Series | None,
    data: pd.DataFrame,
    kept: Mask,
    notes: list[str],
) -> tuple[subjects.Codes, pd.Index]:
    if not labels:
        names = [str(name or "row") for name in data.index.names]
        return np.arange(kept.sum()), data.index[kept].set_names(names)
    if not kept.all():
        labels = [column[kept] for column in labels]
        times, data = (None, data) if times is None else (times[kept], data[kept])
    codes, subject_labels = subjects.number_subjects(labels, times, notes)
    if times is not None:
        subjects.check_visits(codes, labels, times, data)
    return codes, subject_labels
