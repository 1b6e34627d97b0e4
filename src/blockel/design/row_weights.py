"""How much each row counts: its weight, and its number of binomial trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from blockel.design import columns
from blockel.design.formula import Formula
from blockel.design.matrices import evaluate_response
from blockel.design.sentinels import note_missing_codes
from blockel.design.variables import Mask, column_of, value_codes_of
from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.panel import Floats
from blockel.wording import counted, listing, locate, quote

# A count that was computed, as size * share, may miss a whole number by this much.
ROUNDING = 1e-6


def read_numbers(data: pd.DataFrame, name: str | None, notes: list[str]) -> pd.Series | None:
    if name is None:
        return None
    column = column_of(data, name)
    numbers = columns.as_quantity(column, value_codes_of(data, column), notes)
    note_missing_codes(numbers, notes, is_count=True)
    return numbers


def nonzero_weights(weights: pd.Series, complete: Mask, notes: list[str]) -> Mask:
    """Only rows that would be used need a weight."""
    check_amounts(weights, complete, f"The weight {quote(weights.name)}")
    is_zero = complete & (weights.to_numpy() == 0)
    return _without(complete, is_zero, weights.index, "a weight of 0", notes)


def check_amounts(amounts: pd.Series, complete: Mask, subject: str) -> None:
    values = amounts.to_numpy()
    for problem, bad in (
        ("missing", np.isnan(values)),
        ("infinite", np.isinf(values)),
        ("negative", values < 0),
    ):
        if (bad & complete).any():
            raise InputError(
                f"{subject} is {problem} in {locate(amounts.index[bad & complete])}. Correct it, "
                "or make it 0 to leave the row out."
            )


@dataclass(frozen=True, eq=False)
class Counts:
    """Successes out of trials. Those are in `column`, or else come from the formula's cbind."""

    formula: Formula
    column: pd.Series | None

    @classmethod
    def of(cls, formula: Formula, trials: pd.Series | None, family: Family) -> "Counts | None":
        if trials is None and formula.failures is None:
            return None
        if trials is not None and formula.failures is not None:
            raise InputError("Give the trials once: by cbind(...) or by trials, not both.")
        if family.name != "binomial":
            raise InputError(
                f"Successes out of trials need the binomial family, not {family.name}. "
                "For a count with an exposure, use poisson with offset(log(...))."
            )
        return cls(formula, trials)

    def with_trials(self, frame: pd.DataFrame, kept: Mask, notes: list[str]) -> Mask:
        """The rows of `kept`, which `frame` holds, that have at least one trial."""
        is_empty = self._evaluate(frame, kept)[1] == 0
        has_trials = kept.copy()
        has_trials[kept] = _without(
            np.ones_like(is_empty), is_empty, frame.index, "no trials", notes
        )
        return has_trials

    def proportions(self, frame: pd.DataFrame, kept: Mask) -> tuple[Floats, Floats]:
        """The share of successes, and the trials."""
        successes, trials = self._evaluate(frame, kept)
        return successes / trials, trials

    def _evaluate(self, frame: pd.DataFrame, kept: Mask) -> tuple[Floats, Floats]:
        formula, rows = self.formula, frame.index
        name = quote(formula.label(formula.response))
        successes = evaluate_response(formula, formula.response, frame)
        advice = " Give their number, not their share." * bool(successes.max() <= 1)
        successes = _whole(successes, f"The successes {name}", rows, advice)
        if self.column is not None:
            trials = _whole(
                self.column.to_numpy()[kept], f"The trials {quote(self.column.name)}", rows
            )
        else:
            failures = evaluate_response(formula, str(formula.failures), frame)
            trials = successes + failures
            if (failures > -ROUNDING).all():
                label = quote(formula.label(formula.failures))
                trials = successes + _whole(failures, f"The failures {label}", rows)
        if (excess := successes > trials + ROUNDING).any():
            raise InputError(
                f"{name} has more successes than trials in {locate(rows[excess])}: the first has "
                f"{quote(successes[excess][0])} of {quote(trials[excess][0])}."
            )
        return successes, trials


def _whole(values: Floats, subject: str, rows: pd.Index, advice: str = "") -> Floats:
    rounded = np.round(values)
    for rule, bad, hint in (
        ("not be negative", rounded < 0, ""),
        ("be whole numbers", np.abs(values - rounded) > ROUNDING, advice),
    ):
        if bad.any():
            shown = listing(np.unique(values[bad])[:3].tolist())
            raise InputError(
                f"{subject} must {rule}, but have {shown} ({locate(rows[bad])}).{hint}"
            )
    return rounded + 0.0


def _without(kept: Mask, left_out: Mask, rows: pd.Index, reason: str, notes: list[str]) -> Mask:
    if not (kept & ~left_out).any():
        raise InputError(f"Every complete row has {reason}.")
    if left_out.any():
        count = counted(int(left_out.sum()), "row")
        notes.append(f"Left out {count} with {reason}: {locate(rows[left_out])}.")
    return kept & ~left_out
