"""Who stays until the next visit, and the columns of the logistic model for that."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from blockel.design import checks, matrices
from blockel.design.columns import as_factor
from blockel.design.formula import ALIAS, Formula, parse_linear
from blockel.design.rank import check_rank
from blockel.design.subjects import Codes
from blockel.design.variables import Mask, assemble_fitted, complete_rows, read_variables
from blockel.errors import InputError
from blockel.estimation.families import get_family
from blockel.features.dropout.model import Dropout
from blockel.wording import counted, locate, quote

PREFIX = "In the dropout model: "
# A time is a planned visit only if this share of those who are seen later were seen at it.
SHARED = 0.5


@dataclass(frozen=True, eq=False)
class Staying:
    """The model's formula, its columns and the times, on all of the user's rows."""

    formula: Formula
    values: dict[str, pd.Series]
    times: pd.Series

    @classmethod
    def read(
        cls, text: str, data: pd.DataFrame, times: pd.Series | None, notes: list[str]
    ) -> "Staying":
        if times is None:
            raise InputError("A dropout model needs the column of visit times (time=, or --time).")
        with _in_context([]):
            formula = parse_linear(text, list(data.columns))
            values, _ = read_variables(
                formula, data, get_family("binomial"), str(times.name), notes
            )
        return cls(formula, values, times)

    def complete_rows(
        self, model: Formula, values: dict[str, pd.Series], used: list[pd.Series], notes: list[str]
    ) -> Mask:
        """A row without a response is a missed visit, which needs no warning."""
        aliases = ALIAS.findall(" ".join(model.responses))
        missed = np.logical_or.reduce([values[alias].isna().to_numpy() for alias in aliases])
        complete = complete_rows(used, [])
        # Nothing follows the last visit, so there the model for staying needs no values.
        is_last = (self.times == self.times[complete].max()).to_numpy()
        needed = [
            pd.Series(
                np.where(column.isna() & ~is_last, np.nan, 0.0), column.index, name=column.name
            )
            for column in self.values.values()
        ]
        found: list[str] = []
        complete = complete_rows([*used, *needed], found, expected=missed)
        notes += [f"{note} Each counts as a missed visit." for note in found]
        return complete

    def until_first_miss(self, subjects: Codes, kept: Mask, notes: list[str]) -> Mask:
        """The weights stand in for all of a subject's visits from its first missed one."""
        times = self.times[kept]
        planned, visit = np.unique(times.to_numpy(), return_inverse=True)
        visits = pd.Series(visit).groupby(subjects)
        _check_shared(times, visit, visits.max().to_numpy(), len(planned))
        is_unbroken = visits.rank().to_numpy() - 1 == visit
        is_late = visits.transform("min").to_numpy() > 0
        for rows, who, what in (
            (is_late, "missed the first visit", "all"),
            (~is_unbroken & ~is_late, "came back after a missed visit", "the later"),
        ):
            if rows.any():
                notes.append(
                    f"{counted(len(np.unique(subjects[rows])), 'subject')} {who}. The dropout "
                    f"weights cannot use {what} rows of such subjects, so these were set aside: "
                    f"{counted(int(rows.sum()), 'row')} ({locate(times.index[rows])})."
                )
        unbroken = kept.copy()
        unbroken[kept] = is_unbroken
        return unbroken

    def model(
        self, subjects: Codes, kept: Mask, notes: list[str]
    ) -> tuple[Dropout | None, list[str]]:
        """The arrays for the rows `kept`, whose histories are unbroken, and their names."""
        times = self.times.to_numpy()[kept]
        at_risk = times < times.max()
        stayed = times < pd.Series(times).groupby(subjects).transform("max").to_numpy()
        if stayed[at_risk].all():
            notes.append("No subject drops out, so the dropout model was not used.")
            return None, []
        with _in_context(notes) as found:
            rows = kept.copy()
            rows[kept] = at_risk
            frame = assemble_fitted(self.formula, self.values, rows, self.times.index)
            for alias in frame.select_dtypes("category"):
                # So that a level 1.5 in an unused row does not turn the name of 1 into 1.0.
                frame[alias] = as_factor(frame[alias])
            matrices.inspect_factors(self.formula, frame, found)
            predictors = matrices.evaluate_predictors(self.formula, frame)
            linear, names = predictors.linear, predictors.names
            for name, column in zip(names, linear.T, strict=True):
                checks.check_spread(column, name)
            check_rank(linear, names, [], found)
        design = np.zeros((len(times), 1 + len(names)))
        design[at_risk] = np.column_stack([np.ones(len(linear)), linear])
        return Dropout(design, stayed, at_risk), ["Intercept", *names]


def _check_shared(times: pd.Series, visit: Codes, last_visits: Codes, n_visits: int) -> None:
    ended = np.bincount(last_visits, minlength=n_visits)
    seen_later = len(last_visits) - ended.cumsum()
    seen_at_both = np.bincount(visit) - ended
    if len(rare := np.flatnonzero(seen_at_both < SHARED * seen_later)):
        rows, first = visit == rare[0], rare[0]
        raise InputError(
            f"A dropout model needs visit times that the subjects share, but {quote(times.name)} "
            f"has {n_visits:,} different values. Of the {seen_later[first]:,} subjects seen after "
            f"{quote(times[rows].iloc[0])} ({locate(times.index[rows])}), {seen_at_both[first]:,} "
            "were seen at that time. Give the planned visit as the time; the real time can still "
            "be in the formula."
        )


@contextmanager
def _in_context(notes: list[str]) -> Iterator[list[str]]:
    """Say which of the two formulas an error or a note is about."""
    found: list[str] = []
    try:
        yield found
    except InputError as error:
        raise InputError(f"{PREFIX}{error}") from error
    notes += [PREFIX + note for note in found]
