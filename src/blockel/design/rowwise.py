"""Find terms whose value in one row depends on the other rows, such as I(x - x.mean())."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from blockel.design.formula import ALIAS, Formula
from blockel.design.matrices import Predictors, as_matrix, evaluate
from blockel.errors import InputError
from blockel.panel import Panel
from blockel.wording import quote

# The new rows may be one, or all alike, so the trial is on copies that are pulled apart.
STRETCHES = (0.2, 0.6, 0.9, 1.0, 1.1, 1.3, 4.0)
TRIAL_ROWS = 4


def check_rowwise(
    formula: Formula, frame: pd.DataFrame, new: Predictors | None, fitted: Panel
) -> None:
    """Refuse to predict from such a term, unless the rows are those of the fit."""
    codes = entangled_codes(formula, frame)
    if codes and (new is None or not _same_rows(new, fitted)):
        raise InputError(
            f"{quote(formula.label(codes[0]))} depends on the other rows, so on new rows it is "
            "not what was fitted. Fit with center(...) or scale(...), which keep their "
            "constants, or add the term to the data as a column."
        )


def entangled_codes(formula: Formula, frame: pd.DataFrame) -> list[str]:
    codes = [code for code in formula.term_codes if not ALIAS.fullmatch(code)]
    return [code for code in codes if depends_on_other_rows(code, frame)]


def _same_rows(new: Predictors, fitted: Panel) -> bool:
    if len(new.index) != fitted.n_rows:
        return False
    first, second = (np.column_stack([x.linear, x.index, x.offset]) for x in (new, fitted))
    return np.allclose(np.sort(first, axis=0), np.sort(second, axis=0), rtol=1e-9, atol=1e-12)


def _trial_rows(frame: pd.DataFrame) -> pd.DataFrame:
    rows = frame.head(TRIAL_ROWS)
    trial = pd.concat([rows] * len(STRETCHES), ignore_index=True)
    turn = np.arange(len(trial))
    stretch = np.repeat(STRETCHES, len(rows)) + turn / 1000
    for alias, column in trial.items():
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes = turn % len(column.cat.categories)
            trial[alias] = pd.Categorical.from_codes(codes, dtype=column.dtype)
        elif column.dtype == bool:
            trial[alias] = turn % 3 == 0
        else:
            trial[alias] = column * stretch + (column == 0) * np.abs(stretch - 1)
    return trial


def depends_on_other_rows(code: str, frame: pd.DataFrame) -> bool:
    """A term that groups the rows shows itself only where they agree in its other columns."""
    trial = _trial_rows(frame[list(dict.fromkeys(ALIAS.findall(code)))])
    alike = trial.iloc[np.zeros(len(trial), int)].reset_index(drop=True)
    grouped = [alike.assign(**{alias: trial[alias]}) for alias in trial if len(trial.columns) > 1]
    twice = pd.concat([trial, trial], ignore_index=True)
    return any(_depends(code, each) for each in (twice, *grouped))


def _depends(code: str, trial: pd.DataFrame) -> bool:
    state: dict[str, Any] = {}  # What center and its kin learn from all rows, and then keep.

    def values(rows: pd.DataFrame) -> np.ndarray:
        return as_matrix(evaluate(code, rows, state))

    # A term that fails on made-up values, such as a spline with set bounds, shows nothing.
    with contextlib.suppress(Exception), np.errstate(all="ignore"):
        whole = values(trial)
        for part in (slice(1), slice(-1, None), slice(len(trial) // 4), slice(None, None, -2)):
            alone, together = values(trial[part]), whole[part]
            if whole.dtype.kind == "f":
                if not np.allclose(alone, together, rtol=1e-9, atol=1e-12, equal_nan=True):
                    return True
            elif (alone.astype(str) != together.astype(str)).any():
                return True
    return False
