"""within(x) and between(x): a row's deviation from its subject's mean, and that mean.

Each is made once, and is then a column like any other.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from blockel.design import matrices
from blockel.design.formula import ALIAS, Formula, Split
from blockel.design.rowwise import depends_on_other_rows
from blockel.design.subjects import Codes
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.wording import quote

# A part whose range is a smaller share of the values' size is only rounding.
ROUNDING = 1e-13


def add_splits(formula: Formula, frame: pd.DataFrame, subjects: Codes) -> dict[str, Floats]:
    """Put them in the frame of the fitted rows. Gives the subjects' means for each."""
    centres = put_splits(formula, frame, subjects)
    for split in formula.splits:
        name, values = formula.label(split.alias), _values(formula, split, frame)
        constants: dict[str, Any] = {}
        matrices.evaluate(split.code, frame, constants)
        if constants or depends_on_other_rows(split.code, frame):
            raise InputError(
                f"What {name} holds depends on the other rows. Apply such a transform outside, as "
                f"in scale({split.kind}(x))."
            )
        if np.ptp(frame[split.alias]) <= ROUNDING * np.abs(values).max():
            raise InputError(
                f"{quote(formula.label(split.code))} does not vary {split.kind} subjects, so "
                f"{name} is constant. Remove it."
            )
    return centres


def put_splits(formula: Formula, frame: pd.DataFrame, subjects: Codes) -> dict[str, Floats]:
    """As `add_splits`, without its checks."""
    centres = {}
    for split in formula.splits:
        values = _values(formula, split, frame)
        centres[split.alias] = np.bincount(subjects, values) / np.bincount(subjects)
        frame[split.alias] = _part(split, values, centres[split.alias][subjects])
    return centres


def read_splits(
    formula: Formula, values: Mapping[str, pd.Series], keys: np.ndarray, known: pd.DataFrame
) -> tuple[dict[str, pd.Series], pd.DataFrame]:
    """For new rows, and the `known` means by subject with those of the new subjects added."""
    parts, centres = {}, {}
    for split in formula.splits:
        frame = pd.DataFrame({alias: values[alias].values for alias in ALIAS.findall(split.code)})
        frame.index = rows = values[str(frame.columns[0])].index
        own, complete = np.full(len(rows), np.nan), frame.notna().all(axis=1).to_numpy()
        frame = frame[complete].astype(dict.fromkeys(formula.logical & {*frame}, bool))
        own[complete] = _values(formula, split, frame)
        means = known[split.alias].combine_first(pd.Series(own).groupby(keys).mean())
        parts[split.alias] = pd.Series(_part(split, own, means.reindex(keys).to_numpy()), rows)
        centres[split.alias] = means
    return parts, pd.DataFrame(centres)


def _values(formula: Formula, split: Split, frame: pd.DataFrame) -> Floats:
    values = matrices.factor_values(formula, split.code, frame)
    if isinstance(values, pd.Series) or values.shape[1] != 1:
        raise InputError(
            f"{formula.label(split.alias)} needs one column of numbers. For a level of a factor, "
            f"compare it, as in {split.kind}(arm == 'drug')."
        )
    return values[:, 0]


def _part(split: Split, values: Floats, means: Floats) -> Floats:
    return values - means if split.kind == "within" else means
