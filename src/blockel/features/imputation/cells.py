"""Find the cells whose values are uncertain, and what is known of each."""

import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from blockel.design import columns
from blockel.design.formula import Formula
from blockel.design.sentinels import note_missing_codes
from blockel.design.variables import column_of, read_variables
from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.features.imputation.limits import read_limits
from blockel.panel import Floats
from blockel.tables.cells import tidy
from blockel.wording import listing, quote, suggest

# A column of numbers with no more values than this is drawn from those values.
FEW_VALUES = 6
MOST_LEVELS = 30


@dataclass(frozen=True, eq=False)
class Cells:
    """One column, by row.

    Attributes
    ----------
    values
        NaN where there is no value. For a discrete column, the numbers of its levels.
    low, high
        What is known of a cell without a value.
    repeats
        For a noisy column, how many measurements each value is the mean of.
    squares
        Their sum of squares about that mean. It gives the error's variance, unless `error` does.
    """

    name: str
    values: Floats
    low: Floats
    high: Floats
    is_discrete: bool = False
    repeats: Floats | None = None
    squares: Floats | None = None
    error: float | None = None

    def take(self, rows: np.ndarray) -> "Cells":
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    @property
    def is_uncertain(self) -> bool:
        return self.repeats is not None or bool(np.isnan(self.values).any())

    @property
    def is_censored(self) -> np.ndarray:
        return np.isfinite(self.low) | np.isfinite(self.high)


def by_column(option: str, given: Any) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f'{option}= takes a dict by column, such as {{"x": 0.5}}.')
    return {tidy(str(name)): value for name, value in given.items()}


def with_means(data: pd.DataFrame, errors: Mapping[str, Any]) -> pd.DataFrame:
    """A column that has repeated measurements is their mean, and need not be in the data."""
    repeated = {name: given for name, given in errors.items() if isinstance(given, list | tuple)}
    return data.assign(
        **{name: _repeats(data, name, repeated[name]).mean(axis=1) for name in repeated}
    )


def _repeats(data: pd.DataFrame, name: str, sources: Sequence[str]) -> pd.DataFrame:
    if len(set(sources)) < max(len(sources), 2):
        raise InputError(
            f"errors= needs two or more different columns of measurements for {quote(name)}, "
            "or the error's standard deviation."
        )
    return pd.DataFrame(
        {each: columns.as_numbers(column_of(data, each)).values for each in sources}, data.index
    )


def find_cells(
    formula: Formula,
    family: Family,
    has_counts: bool,
    original: pd.DataFrame,
    fixed: Collection[str],
    below: Mapping[str, Any],
    errors: Mapping[str, Any],
    notes: list[str],
) -> tuple[pd.DataFrame, list[Cells]]:
    """The data with some value in each uncertain cell, and those cells. `fixed` are not drawn."""
    data, rng = with_means(original, errors), np.random.default_rng(0)
    aliases: dict[str, list[str]] = {}
    responses = formula.columns_in(" ".join(formula.responses))
    for alias in formula.sources:
        if (name := formula.variables[alias].column) not in {*fixed, *responses}:
            aliases.setdefault(name, []).append(alias)
    _check_names(aliases, below, errors)
    bounds = {}
    for name, own in aliases.items():
        is_factor = any(formula.variables[alias].is_factor for alias in own)
        limit = _limit(data, name, below[name]) if name in below else None
        if not is_factor and (read := read_limits(column_of(data, name), limit)):
            data, bounds[name] = data.assign(**{name: read[0]}), read[1:]
    values = read_variables(formula, data, family, None, [], has_counts)[0]
    answered = np.logical_and.reduce(
        [values[a].notna() for a in values if formula.variables[a].column in responses]
    )
    cells = []
    for name, own in aliases.items():
        found = _cells(name, [values[alias] for alias in own], formula, own, bounds.get(name))
        if name in errors:
            found = _noisy(found, original, errors[name])
        if name in below and found.is_discrete:
            raise InputError(f"below= needs a measurement, but {quote(name)} is a factor.")
        if name in below and not found.is_censored.any():
            notes.append(
                f"No value of {quote(name)} is under its limit, so below= changes nothing."
            )
        gone = np.isnan(found.values)
        if not (gone[answered].any() or name in errors):
            continue
        if not len(donors := np.flatnonzero(~gone & answered)):
            raise InputError(f"Too little of {quote(name)} is observed to impute it: no value is.")
        rows = np.where(gone, rng.choice(donors, len(gone)), np.arange(len(gone)))
        start: Any = column_of(data, name).array.take(rows)
        if not found.is_discrete:
            note_missing_codes(values[own[0]], notes)
            start = _start(found, found.values[rows], takes_logarithm(formula, own))
        data = data.assign(**{name: start})
        cells.append(found)
    return data, cells


def takes_logarithm(formula: Formula, aliases: Sequence[str]) -> bool:
    codes = " ".join([*formula.term_codes, *(split.code for split in formula.splits)])
    return any(f"{log}({alias})" in codes for log in ("log", "log2", "log10") for alias in aliases)


def _check_names(known: Collection[str], below: Collection[str], errors: Collection[str]) -> None:
    for option, names in {"below": below, "errors": errors}.items():
        for name in set(names).difference(known):
            raise InputError(
                f"{option}= names {quote(name)}, which is no covariate of the model. The response, "
                f"the groups and the time are never drawn. {suggest(name, known, 'covariates')}"
            )
    if both := sorted(set(below) & set(errors)):
        raise InputError(f"below= and errors= cannot both apply to {listing(both)}.")


def _limit(data: pd.DataFrame, name: str, given: Any) -> Floats:
    if isinstance(given, str):
        return columns.as_numbers(column_of(data, given)).to_numpy()
    if not (isinstance(given, numbers.Real) and math.isfinite(given)):
        raise InputError(f"The limit of {quote(name)} must be a number or a column's name.")
    return np.full(len(data), float(given))


def _cells(
    name: str, read: list[pd.Series], formula: Formula, aliases: list[str], bounds: Any
) -> Cells:
    factors = [each for each in read if each.dtype != float]
    column, everywhere = (factors or read)[0], np.full(len(read[0]), np.inf)
    is_discrete = bool(factors or formula.logical.intersection(aliases))
    if not (is_discrete or (column.nunique() <= FEW_VALUES and bounds is None)):
        return Cells(name, column.to_numpy(), *(bounds or (-everywhere, everywhere)))
    codes = pd.factorize(column, sort=True)[0]
    if codes.max() >= MOST_LEVELS and (codes < 0).any():
        raise InputError(f"{quote(name)} has too many levels to impute: over {MOST_LEVELS}.")
    return Cells(name, np.where(codes < 0, np.nan, codes), -everywhere, everywhere, True)


def _noisy(cells: Cells, data: pd.DataFrame, given: Any) -> Cells:
    name = quote(cells.name)
    if cells.is_discrete:
        raise InputError(f"errors= needs a measurement, but {name} is a factor or has few values.")
    if cells.is_censored.any():
        raise InputError(f"{name} has cells beyond a limit, so errors= cannot apply to it too.")
    if isinstance(given, list | tuple):
        repeats = _repeats(data, cells.name, given)
        counts = repeats.count(axis=1).to_numpy(float)
        squares = (repeats.var(axis=1, ddof=0) * counts).fillna(0).to_numpy()
        return replace(cells, repeats=counts, squares=squares)
    if not (isinstance(given, numbers.Real) and 0 < float(given) < math.inf):
        raise InputError(
            f"The error of {name} must be a positive standard deviation, or a list of columns "
            f"with repeated measurements, not {quote(given)}."
        )
    return replace(cells, repeats=1.0 * ~np.isnan(cells.values), error=float(given))


def _start(cells: Cells, drawn: Floats, is_logged: bool) -> Floats:
    """Values from which the model can be built."""
    step = np.nanstd(cells.values) / 2
    under = np.where(
        cells.high > 0, np.maximum(cells.high / 2, cells.high - step), cells.high - step
    )
    start = np.where(np.isfinite(cells.high), under, np.maximum(drawn, cells.low + step))
    if cells.repeats is not None and is_logged:  # An error can take a positive value below zero.
        return np.maximum(start, np.abs(start).mean() / 10)
    return start
