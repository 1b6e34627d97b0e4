"""Tell the subjects apart, and check that each has one row for each time."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from blockel import limits
from blockel.design.columns import as_text
from blockel.errors import InputError
from blockel.tables.cells import fold
from blockel.wording import counted, locate, quote

Codes = NDArray[np.int64]
PLAIN_NUMBER = re.compile(r"\d+(\.\d*)?", re.ASCII)


def as_labels(column: pd.Series) -> pd.Series:
    """Identifiers are never turned into floats, which would merge long ones."""
    return column if types.is_numeric_dtype(column) else as_text(column)


def keys(labels: Sequence[pd.Series | pd.Index]) -> np.ndarray:
    """Text by which two tables' subjects match, though one has 7 where the other has 7.0 or "7"."""
    found = np.full(len(labels[0]), "", object)
    for column in labels:
        codes, distinct = pd.factorize(column)
        if (codes < 0).any():
            where = locate(pd.Series(column).index[codes < 0])
            raise InputError(f"Column {quote(column.name)} names no subject in {where}.")
        plain = (int(x) if isinstance(x, float) and x.is_integer() else x for x in distinct)
        found += np.array([repr(str(label)) for label in plain], object)[codes]
    return found


def keys_of(subjects: pd.Index) -> np.ndarray:
    return keys([subjects.get_level_values(level) for level in range(subjects.nlevels)])


def number_subjects(
    labels: list[pd.Series], time: pd.Series | None, notes: list[str]
) -> tuple[Codes, pd.Index]:
    """A code for each row, and the label of each code."""
    codes = _combine(labels)
    sizes = np.bincount(codes)
    first = np.full(len(sizes), len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    parts = [np.asarray(column.values[first]) for column in labels]
    names = [column.name for column in labels]
    for position in range(len(labels)):
        _check_spellings(labels, position, time, notes)
    if sizes.max() > limits.CLUSTER_SIZE:
        subject = f"Too many rows for {_describe(labels, first[sizes.argmax()])}"
        advice = "groups must name the column that identifies a subject."
        limits.enforce(int(sizes.max()), limits.CLUSTER_SIZE, subject, advice)
    if len(labels) == 1:
        return codes, pd.Index(parts[0], name=names[0])
    return codes, pd.MultiIndex.from_arrays(parts, names=names)


def check_visits(
    codes: Codes, labels: list[pd.Series], time: pd.Series, rows: pd.DataFrame
) -> None:
    """Refuse two rows for one subject and time. `rows` has all of the user's columns."""
    when = time.to_numpy()
    if np.where(codes[1:] == codes[:-1], when[1:] > when[:-1], codes[1:] > codes[:-1]).all():
        return  # Sorted rows need no search.
    visits = pd.DataFrame({"subject": codes, "time": when})
    repeated = visits.duplicated(keep=False).to_numpy()
    if not repeated.any():
        return
    visits, rows = visits[repeated], rows[repeated]
    same = (visits == visits.iloc[0]).all(axis=1).to_numpy()
    names = [str(column.name) for column in labels]
    extra = _separating_column(visits, rows) or "centre"
    raise InputError(
        f"There is more than one row for {_describe(labels, int(repeated.argmax()))} at "
        f"{quote(time.name)} = {quote(rows[time.name].iloc[0])}: {locate(rows.index[same])} "
        f"({counted(len(rows), 'row')} have such a duplicate). If ids repeat between centres or "
        f"arms, give several group columns, as in groups={[extra, *names]} or "
        f"--groups {','.join([extra, *names])}. Otherwise remove the repeated rows."
    )


def _combine(labels: list[pd.Series]) -> Codes:
    codes = pd.factorize(labels[0].values, sort=True)[0].astype(np.int64, copy=False)
    for column in labels[1:]:
        own, distinct = pd.factorize(column, sort=True)
        codes = pd.factorize(codes * len(distinct) + own, sort=True)[0]
    return codes


def _describe(labels: list[pd.Series], position: int) -> str:
    return ", ".join(f"{quote(column.name)} = {quote(column.iloc[position])}" for column in labels)


def _check_spellings(
    labels: list[pd.Series], position: int, time: pd.Series | None, notes: list[str]
) -> None:
    """Question ids such as 007 and 7. Only a visit at the same time shows them to differ."""
    column = labels[position]
    if column.dtype != object:
        return
    first_spelling: dict[object, str] = {}
    alike = {}
    for text in column.unique():
        key = Decimal(text) if PLAIN_NUMBER.fullmatch(text) else fold(text)
        if first_spelling.setdefault(key, text) != text:
            alike[text] = first_spelling[key]
    if not alike:
        return
    if time is not None:
        merged = column.map(lambda text: alike.get(text, text))
        codes = _combine([*labels[:position], merged, *labels[position + 1 :]])
        clash = pd.DataFrame({"subject": codes, "time": time.to_numpy()}).duplicated().to_numpy()
        distinct = set(merged[clash])
        doubtful = {text: other for text, other in alike.items() if other not in distinct}
    else:
        doubtful = alike
    text, other = next(iter((doubtful or alike).items()))
    both = f"Column {quote(column.name)} has both {quote(other)} and {quote(text)}"
    if doubtful:
        raise InputError(
            f"{both} ({locate(column.index[column == text])}), which may be one subject or two. "
            "Spell them alike, or give one of them another id."
        )
    notes.append(f"{both}. They have visits at the same time, so they count as two subjects.")


def _separating_column(visits: pd.DataFrame, rows: pd.DataFrame) -> str | None:
    """The column with the fewest values among those that tell the repeated rows apart."""
    found = []
    for position, name in enumerate(rows.columns[:200]):
        values = pd.factorize(rows.iloc[:, position].astype(str))[0]
        if values.max() < len(rows) / 4 and not visits.assign(extra=values).duplicated().any():
            found.append((values.max(), position, name))
    return min(found)[2] if found else None
