"""What other rows than the fit's have besides predictors: times, weights, trials and responses."""

import numpy as np
import pandas as pd

from blockel.design import columns
from blockel.design.build import Design
from blockel.design.formula import ALIAS
from blockel.design.matrices import evaluate, evaluate_response
from blockel.design.row_weights import check_amounts, read_numbers
from blockel.design.subjects import keys_of
from blockel.design.variables import Mask, assemble, column_of, has_all, value_codes_of
from blockel.errors import InputError, UnknownColumn
from blockel.panel import Floats
from blockel.tables.cells import MISSING
from blockel.wording import listing, quote, warn


def times(design: Design, data: pd.DataFrame) -> Floats:
    column = column_of(data, design.time)
    return columns.as_times(column, value_codes_of(data, column)).to_numpy(float)


def trials(design: Design, data: pd.DataFrame) -> pd.Series | None:
    """Those of cbind(cases, size - cases) need no `cases`."""
    formula = design.formula
    if formula.failures is None:
        return read_numbers(data, design.trials, [])
    aliases = dict.fromkeys(ALIAS.findall(" ".join(formula.responses)))
    absent = [alias for alias in aliases if formula.variables[alias].column not in data.columns]
    frame = pd.DataFrame(design.read_columns(data, aliases.keys() - absent), data.index)
    frame = frame.reindex(columns=list(aliases))
    unknown = dict.fromkeys([*absent, *ALIAS.findall(formula.response)])
    one, other = (
        sum(
            evaluate(code, frame.fillna(dict.fromkeys(unknown, any_value)))
            for code in formula.responses
        )
        for any_value in (0.0, 1.0)
    )
    found = pd.Series(np.where(np.isclose(one, other), one, np.nan), data.index)
    if absent and found.isna().all():
        column_of(data, formula.variables[absent[-1]].column)
    return found


def amounts(design: Design, data: pd.DataFrame, complete: Mask) -> Floats:
    """How much each complete row counts in an average: its weight times its trials."""
    found = np.ones(int(complete.sum()))
    for noun, read in (
        ("weight", lambda: read_numbers(data, design.weights, [])),
        ("number of trials", lambda: trials(design, data)),
    ):
        try:
            values = read()
        except UnknownColumn as error:
            cause = str(error).partition(". ")[0]
            warn(
                f"{cause} in data=, so its rows count without the {noun} that the fit's rows have."
            )
            continue
        if values is not None:
            check_amounts(values, complete, f"In data=, the {noun}")
            found *= values.to_numpy()[complete]
    if not found.any():
        raise InputError("Every complete row of data= has a weight of 0, or no trials.")
    return found


def fitted_visits(design: Design, data: pd.DataFrame) -> np.ndarray:
    """Each row's place in the panel, by its subject and time; -1 if it has none."""
    panel = design.panel
    known = pd.MultiIndex.from_arrays(
        [keys_of(design.subjects).repeat(np.diff(panel.starts)), panel.time]
    )
    return known.get_indexer(
        pd.MultiIndex.from_arrays([design.subject_keys(data, "dropout="), times(design, data)])
    )


def responses(design: Design, data: pd.DataFrame) -> Floats:
    """For binomial counts, the successes. NaN where there is none."""
    formula = design.formula
    if design.event is not None:
        words = columns.as_text(column_of(data, formula.label(formula.response)))
        words = words.mask(words.isin(MISSING)).map(str.casefold, na_action="ignore")
        if len(others := set(words.dropna()) - {design.event.casefold()}) > 1:
            raise InputError(
                f"Besides {quote(design.event)}, the response has {listing(sorted(others))}."
            )
        return np.where(words.isna(), np.nan, words == design.event.casefold())
    values = design.read_columns(data, ALIAS.findall(formula.response))
    found, seen = np.full(len(data), np.nan), has_all(values, len(data))
    frame = assemble(values, seen, data.index, formula.logical)
    found[seen] = evaluate_response(formula, formula.response, frame)
    return found
