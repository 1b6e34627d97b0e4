"""Read the cells that lie beyond a limit of detection."""

import numpy as np
import pandas as pd

from blockel.design.censored import UNDER, bound, marked
from blockel.design.columns import as_numbers, as_text, clean
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.tables import cells
from blockel.wording import quote


def read_limits(column: pd.Series, limit: Floats | None) -> tuple[Floats, Floats, Floats] | None:
    """The values, and the bounds of each cell that has none. Values under `limit` are such cells.

    None for a column that is nothing of the kind.
    """
    column, ends = clean(column), np.full((2, len(column)), np.inf) * [[-1], [1]]
    text = column if column.dtype == float else as_text(column)
    found = [] if text.dtype == float else marked(list(text.dropna().unique()))
    if not found and limit is None:
        return None
    bounds = {cell: match for cell in found if (match := bound(cell))}
    is_bound = text.isin(bounds).to_numpy()
    is_word = text.isin(found).to_numpy() & ~is_bound
    if found:
        text = text.replace({cell: match[2] for cell, match in bounds.items()}).mask(is_word)
        known = text.dropna()[~text.dropna().isin(cells.MISSING)].unique()
        if cells.parse_numbers(known, ".") is None and cells.parse_numbers(known, ",") is not None:
            text = text.str.replace(".", "").str.replace(",", ".")
    values = as_numbers(text).to_numpy(copy=True)
    is_under = column.astype(str).str.strip().str[0].isin(list(UNDER)).to_numpy()
    ends[0, is_bound & ~is_under], ends[1, is_bound & is_under] = (
        values[is_bound & side] for side in (~is_under, is_under)
    )
    values[is_bound] = np.nan
    if is_word.any() and (limit is None or np.isnan(limit[is_word]).any()):
        raise InputError(
            f"Column {quote(column.name)} has {quote(column[is_word].iloc[0])}, but no limit for "
            f'it. Give that with below={{"{column.name}": 0.1}}, or --below {column.name}=0.1.'
        )
    if limit is not None:
        is_low = is_word | (values < limit)
        ends[1, is_low], values[is_low] = limit[is_low], np.nan
    return values, ends[0], ends[1]
