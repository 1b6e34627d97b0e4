"""Columns of text to a data frame: find the table among its titles and notes, and type it."""

import math
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockel import limits
from blockel.errors import InputError
from blockel.tables import cells, marks
from blockel.tables.columns import Column, Measurements, Texts
from blockel.tables.request import Request
from blockel.wording import counted, listing, quote

Row = tuple[int, list[str]]  # The line number and the cells.

SAMPLE_ROWS = 200
SUMMARY_ROW = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)
# In a short table, even codes need not repeat.
FEW_CODES = 20


class Grid(NamedTuple):
    """What stands below the header. A worksheet has no `separator`."""

    names: list[str]
    columns: list[Column]
    lines: pd.Index
    separator: str | None


def find_header(sample: list[Row]) -> tuple[int, list[str]]:
    """The header is the first row that is about as full as the data. Titles are emptier."""
    if not sample:
        raise InputError("The file is empty.")
    counts = [sum(bool(cell.strip()) for cell in row) for _, row in sample]
    usual = sorted(counts)[3 * len(counts) // 4]
    rows = [row for _, row in sample]
    if usual < 2:
        raise InputError(
            "The file has a single column. Columns must be separated by commas, semicolons, "
            f"tabs, bars or spaces; its first line is {quote(cells.tidy(' '.join(rows[0])))}."
        )
    start = next(i for i, count in enumerate(counts) if count >= math.ceil(0.75 * usual))
    if start + 1 < len(rows):
        below = [cells.tidy(cell) for cell in rows[start + 1]]
        fuller = counts[start + 1] > counts[start] and not any(map(cells.is_number, below))
        if fuller or rows[start + 1] == rows[start]:
            start += 1  # What was found names groups of columns, or is merged with the next row.
    names = [cells.tidy(cell) for cell in rows[start]]
    if sum(map(cells.is_number, names)) > counts[start] / 2:
        raise InputError(
            f"Line {sample[start][0]} should hold the column names, but it holds numbers: "
            f"{listing(names)}. The file needs a header, then one row for each subject and visit. "
            "If the numbers are visits, this is the wide layout: reshape it with pandas.melt."
        )
    return start, names


def frame_from_grid(grid: Grid, request: Request) -> pd.DataFrame:
    filled = np.zeros(len(grid.lines), dtype=bool)
    for column in grid.columns:
        if not filled.all():
            filled |= column.filled()
    if not filled.any():
        raise InputError("The file has column names but no rows of data.")
    if not filled.all():
        grid = _take(grid, filled)
    grid = _take(grid, slice(_find_end(grid, request.notes)))
    limits.enforce_table_size(len(grid.lines), len(grid.names))

    pairs = enumerate(zip(grid.names, grid.columns, strict=True))
    kept = [(name or f"column {j + 1}", c) for j, (name, c) in pairs if name or c.filled().any()]
    present = [_without_missing(name, column, request) for name, column in kept]
    readings = {j: _readings(c) for j, c in enumerate(present) if isinstance(c, Texts)}
    votes = [(c.mark, marks.CERTAIN) for c in present if isinstance(c, Measurements) and c.mark]
    votes += [each.vote for each in readings.values()]
    convention = marks.Convention.of(votes, request.decimal, grid.separator)
    arrays = {}
    for j, ((name, _), column) in enumerate(zip(kept, present, strict=True)):
        if isinstance(column, Measurements):
            arrays[j] = column.values
        else:
            numbers = convention.read(name, readings[j], request.notes)
            arrays[j] = _expand(column, numbers, name in request.ids)
    frame = pd.DataFrame(arrays, index=grid.lines, copy=False)
    frame.columns = pd.Index([name for name, _ in kept])
    return frame


def _take(grid: Grid, rows: Any) -> Grid:
    columns: list[Column] = [column.take(rows) for column in grid.columns]
    return grid._replace(columns=columns, lines=grid.lines[rows])


def _find_end(grid: Grid, notes: list[str]) -> int:
    """The number of rows before any totals and footnotes."""
    end = len(grid.lines)
    while end > 1:
        filled = [column for column in grid.columns if column.cell(end - 1)]
        column = filled[0]
        if not isinstance(column, Texts):
            break
        first = column.cell(end - 1)
        is_footnote = len(filled) == 1 and len(grid.columns) > 2 and not cells.is_number(first)
        is_summary = (
            SUMMARY_ROW.fullmatch(first) and (column.codes == column.codes[end - 1]).sum() == 1
        )
        if not (is_footnote or is_summary):
            break
        end -= 1
    if end < len(grid.lines):
        first = next(column.cell(end) for column in grid.columns if column.cell(end))
        notes.append(
            f"Left out {counted(len(grid.lines) - end, 'line')} of totals or notes below the "
            f"table, from line {grid.lines[end]} ({quote(first)})."
        )
    return end


def _without_missing(name: str, column: Column, request: Request) -> Column:
    """Missing cells become NaN, or get the code -1. Only texts that are in use remain."""
    if isinstance(column, Measurements):
        coded = request.missing.find(name, column.values)
        values = np.where(coded, np.nan, column.values) if coded.any() else column.values
        return Measurements(values, column.mark)
    keep = np.bincount(column.codes, minlength=len(column.distinct)) > 0
    keep &= ~pd.Index(column.distinct, dtype=object).isin(cells.MISSING)
    keep &= ~request.missing.find(name, column.distinct)
    if keep.all():
        return column
    return Texts(np.where(keep, np.cumsum(keep) - 1, -1)[column.codes], column.distinct[keep])


def _readings(column: Texts) -> marks.Readings:
    counts = np.bincount(column.codes + 1, minlength=len(column.distinct) + 1)[1:]
    return marks.Readings.of(column.distinct, counts)


def _expand(column: Texts, numbers: NDArray[np.float64] | None, is_id: bool) -> Any:
    """A value for each row. The code -1 takes the NaN at the end."""
    texts = column.distinct
    if numbers is not None and _are_codes(texts, numbers, len(column.codes), is_id):
        if all(text.count(",") <= 1 and "." not in text for text in texts):
            texts = np.array([text.replace(",", ".") for text in texts], dtype=object)
        numbers = None  # With points, the model can still read them as numbers.
    if numbers is None:
        return pd.Series(np.append(texts, np.nan)).array.take(column.codes)
    if column.codes.min() >= 0 and (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all():
        return numbers.astype(np.int64)[column.codes]
    return np.append(numbers, np.nan)[column.codes]


def _are_codes(
    texts: Collection[str], numbers: NDArray[np.float64], rows: int, is_id: bool
) -> bool:
    """Whether numbers would lose what tells codes apart, as with 1.1 and 1.10."""
    with np.errstate(invalid="ignore"):
        fractions = numbers % 1 > 0
    if is_id and fractions.any() and any(text.endswith("0") for text in texts):
        return True  # Its twin may be in another file.
    merged = pd.Index(numbers).duplicated()
    if not merged.any() or is_id:
        return bool(merged.any())
    text = "\n".join(texts)
    if len(numbers) > max(rows / 2, FEW_CODES) or (numbers < 0).any():
        return False
    if any(pattern.search(text) for pattern in marks.MEASUREMENT.values()):
        return False
    # Among whole numbers, 1 and 1.0 are one value.
    return bool(fractions.any() or "e" in text.lower() or numbers[merged].max() >= 2**53)
