"""Copies that were completed elsewhere, one below the other, as in mice's long layout."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from blockel.design import censored, columns, matrices
from blockel.design.variables import column_of
from blockel.errors import InputError
from blockel.features.imputation.record import Drawn
from blockel.panel import Panel
from blockel.tables import cells
from blockel.wording import listing, locate, quote

if TYPE_CHECKING:
    from blockel.design.build import Design

ORIGINAL = 0


def split_copies(data: pd.DataFrame, name: str, keys: Sequence[str]) -> dict[Any, pd.DataFrame]:
    """By number, each with its rows in the order of the first. `keys` tell the rows apart."""
    numbers = columns.as_factor(column_of(data, name))
    if numbers.isna().any():
        raise InputError(f"{quote(name)} numbers no copy in {locate(data.index[numbers.isna()])}.")
    codes, labels = pd.factorize(numbers, sort=True)
    copies = {
        ORIGINAL if str(label) == "0" else label: data[codes == code]
        for code, label in enumerate(labels)
    }
    first, *others = [number for number in copies if number != ORIGINAL] or [ORIGINAL]
    if not others:
        raise InputError(
            f"Pooling needs two or more completed copies, but {quote(name)} has fewer."
        )
    wanted = _identities(copies[first], keys)
    for number, copy in copies.items():
        places = _identities(copy, keys).get_indexer(wanted)
        if len(copy) != len(wanted) or (places < 0).any():
            raise InputError(
                f"Copy {number} does not have the rows of copy {first}: they have {len(copy):,} "
                f"and {len(wanted):,}" + f", matched by {listing(keys)}" * bool(keys) + "."
            )
        copies[number] = copy.iloc[places]
    return copies


def _identities(copy: pd.DataFrame, keys: Sequence[str]) -> pd.Index:
    """Rows with the same keys are matched in their order."""
    texts = pd.DataFrame(
        {key: column_of(copy, key).to_numpy(str) for key in keys}, range(len(copy))
    )
    ranks = texts.groupby(list(texts)).cumcount() if keys else texts.index.to_series()
    return pd.MultiIndex.from_frame(pd.concat([texts, ranks], axis=1, ignore_index=True))


def compare_copies(
    copies: dict[Any, pd.DataFrame], names: Sequence[str], responses: set[str]
) -> list[Drawn]:
    """What was drawn in each column. Raises InputError if an observed cell differs."""
    found, numbers = [], [number for number in copies if number != ORIGINAL]
    for name in names:
        values, levels, is_censored = _values(
            pd.concat([column_of(c, name) for c in copies.values()])
        )
        table = dict(zip(copies, np.split(values, len(copies)), strict=True))
        drawn = np.array([table[number] for number in numbers])
        known = table.get(ORIGINAL, drawn[0])
        differs = ~np.isclose(drawn, known, 1e-6, 0, equal_nan=True)
        is_drawn = differs.any(axis=0)
        if ORIGINAL in table or name in responses:
            is_drawn &= np.isnan(known) & (ORIGINAL in table)
            if (wrong := differs & ~is_drawn).any():
                number = numbers[wrong.any(axis=1).argmax()]
                where = locate(copies[number].index[wrong[numbers.index(number)]])
                hint = (
                    "" if ORIGINAL in table else " If it was imputed, add the original as copy 0."
                )
                raise InputError(
                    f"The copies disagree on observed cells: in copy {number}, {quote(name)} "
                    f"differs from copy {ORIGINAL if ORIGINAL in table else numbers[0]} in "
                    f"{where}.{hint}"
                )
        if is_drawn.any():
            beyond = int(is_censored.sum())
            counts = int(is_drawn.sum()) - beyond, beyond
            observed, draws = known[~is_drawn & ~np.isnan(known)], drawn[:, is_drawn]
            found.append(
                Drawn(
                    name,
                    "row",
                    *counts,
                    0.0,
                    observed,
                    draws[:, ~np.isnan(draws).any(axis=0)],
                    levels,
                )
            )
    return found


def _values(column: pd.Series) -> tuple[np.ndarray, list[str], np.ndarray]:
    """Numbers, or those of the levels, with NaN for a cell that is missing or censored."""
    column, nowhere = columns.clean(column), np.zeros(len(column), bool)
    if column.dtype == float:
        return column.to_numpy(), [], nowhere
    text = columns.as_text(column)
    is_censored = text.isin(censored.marked(list(text.dropna().unique()))).to_numpy()
    codes, levels = pd.factorize(text.mask(text.isin(cells.MISSING) | is_censored), sort=True)
    if (numbers := cells.parse_numbers(levels, ".")) is not None:
        return np.append(numbers, np.nan)[codes], [], is_censored
    return np.where(codes < 0, np.nan, codes), list(levels), is_censored


def in_common_columns(first: "Design", other: "Design", number: Any) -> Panel:
    """Another copy's panel, with the constants that transforms such as scale() had in the first."""
    ours, theirs = first.panel, other.panel
    if not (np.array_equal(ours.order, theirs.order) and np.array_equal(ours.time, theirs.time)):
        raise InputError(
            f"Copy {number} has other complete rows than the first. Complete them all."
        )
    if first.names != other.names or other.frame is None:
        odd = listing(sorted(set(first.names) ^ set(other.names)))
        raise InputError(f"Copy {number} does not give the first one's coefficients: {odd} differ.")
    if first.recipe is None or not first.recipe.transform_state:
        return theirs
    found = matrices.evaluate_predictors(first.formula, other.frame, first.recipe)
    return replace(theirs, linear=found.linear[theirs.order], index=found.index[theirs.order])
