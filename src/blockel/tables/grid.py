"""Rows of text to a data frame: find the table among its titles and notes, and type it."""

import contextlib
import itertools
import math
import re
from collections.abc import Collection, Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockel import limits
from blockel.errors import InputError
from blockel.tables import cells
from blockel.wording import counted, listing, quote

Row = tuple[int, list[str]]  # The line number and the cells.


SAMPLE_ROWS = 200
CHUNK_CELLS = 50_000
TEXT = np.dtypes.StringDType()
SUMMARY_ROW = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def frame_from_rows(
    rows: Iterable[Row],
    separator: str | None,
    ids: Collection[str],
    decimal: str | None,
    notes: list[str],
) -> pd.DataFrame:
    """Build the frame. A worksheet has no `separator`. `decimal` is the mark, if it is known."""
    filled = (row for row in rows if "".join(row[1]).strip())
    sample = list(itertools.islice(filled, SAMPLE_ROWS))
    start, names = _find_header(sample)
    first_rows = sample[start + 1 :]
    body: Iterator[Row] = itertools.chain(first_rows, filled)
    if separator is None:  # Cells cannot slip sideways here, so extra ones are marginal notes.
        body = ((line, (row + [""] * len(names))[: len(names)]) for line, row in body)
    elif _has_row_names(names, [row for _, row in first_rows]):
        names = ["", *names]
    lines, columns = _collect(body, len(names), notes)
    end = _find_end(lines, columns, notes)
    if end == 0:
        raise InputError("The file has column names but no rows of data.")

    kept = [j for j, name in enumerate(names) if name or (columns[j] != "").any()]
    mark = decimal or _detect_decimal_mark(first_rows)
    # Whether 1.234 is surely a little over one. Semicolons come from places where it may not be.
    point_is_decimal = separator is None or (mark is None and separator != ";")
    frame = pd.DataFrame(
        {j: _convert(columns[j][:end], mark, point_is_decimal, names[j] in ids) for j in kept},
        copy=False,
    )
    frame.columns = pd.Index([names[j] or f"column {j + 1}" for j in kept])
    frame.index = pd.Index(lines[:end], name="line")
    return frame


def _find_header(sample: list[Row]) -> tuple[int, list[str]]:
    """The header is the first row that is about as full as the data. Titles are emptier."""
    if not sample:
        raise InputError("The file is empty.")
    rows = [[cells.tidy(cell) for cell in row] for _, row in sample]
    counts = [sum(map(bool, row)) for row in rows]
    usual = sorted(counts)[3 * len(counts) // 4]
    if usual < 2:
        raise InputError(
            "The file has a single column. Columns must be separated by commas, semicolons, "
            f"tabs, bars or spaces; its first line is {quote(' '.join(rows[0]))}."
        )
    start = next(i for i, count in enumerate(counts) if count >= math.ceil(0.75 * usual))
    below = rows[start + 1 : start + 2]
    if below and counts[start + 1] > counts[start] and not any(map(cells.is_number, below[0])):
        start += 1  # What was found names groups of columns.
    names = rows[start]
    if sum(map(cells.is_number, names)) > counts[start] / 2:
        raise InputError(
            f"Line {sample[start][0]} should hold the column names, but it holds numbers: "
            f"{listing(names)}. The file needs a header, then one row for each subject and visit."
        )
    return start, names


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """R's write.table starts each row with a unique name, and gives those no heading."""
    one_longer = all(len(row) == len(names) + 1 for row in rows)
    return one_longer and any(row[-1] for row in rows) and len({r[0] for r in rows}) == len(rows)


def _collect(
    rows: Iterator[Row], width: int, notes: list[str]
) -> tuple[NDArray[np.int64], list[np.ndarray]]:
    """Gather columns in chunks, because Python strings take several times the memory."""
    lines: list[int] = []
    short: list[int] = []
    chunks: list[list[np.ndarray]] = [[np.empty(0, TEXT)] for _ in range(width)]
    limits.enforce_table_size(0, width)
    while chunk := list(itertools.islice(rows, max(CHUNK_CELLS // width, 100))):
        for line, row in chunk:
            lines.append(line)
            if len(row) == width:
                continue
            if "".join(row[width:]).strip():
                raise InputError(
                    f"Line {line} has {len(row)} cells, but the header has {width}. "
                    "Does a value contain the separator without being in quotes?"
                )
            if 1 < len(row) < width:
                short.append(line)
            row[:] = (row + [""] * width)[:width]
        limits.enforce_table_size(len(lines), width)
        block = np.strings.strip(np.array([row for _, row in chunk], dtype=TEXT))
        for j, column in enumerate(chunks):
            column.append(block[:, j].copy())
    if short:
        notes.append(
            f"Fewer cells than the header in {counted(len(short), 'line')} ({listing(short, 3)}); "
            "the last columns were taken to be missing there."
        )
    return np.array(lines, dtype=np.int64), [np.concatenate(chunks.pop(0)) for _ in range(width)]


def _find_end(lines: NDArray[np.int64], columns: list[np.ndarray], notes: list[str]) -> int:
    """The number of rows before any totals and footnotes."""
    end = len(lines)
    while end > 1:
        filled = [column for column in columns if column[end - 1]]
        first = filled[0][end - 1]
        is_footnote = len(filled) == 1 and len(columns) > 2 and not cells.is_number(first)
        is_summary = SUMMARY_ROW.fullmatch(first) and (filled[0] == first).sum() == 1
        if not (is_footnote or is_summary):
            break
        end -= 1
    if end < len(lines):
        first = next(column[end] for column in columns if column[end])
        notes.append(
            f"Left out {counted(len(lines) - end, 'line')} of totals or notes below the table, "
            f"from line {lines[end]} ({quote(first)})."
        )
    return end


def _detect_decimal_mark(sample: list[Row]) -> str | None:
    """The mark of the cells that can be read in one way only, such as 0,5 and 1,234.5."""
    texts = {cell.strip() for _, row in sample for cell in row if "," in cell or "." in cell}
    votes = {".": 0, ",": 0}
    for text in texts:
        marks = [mark for mark in votes if cells.parse_number(text, mark) is not None]
        if len(marks) == 1:
            votes[marks[0]] += 1
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def _convert(
    column: np.ndarray, mark: str | None, point_is_decimal: bool, is_id: bool
) -> np.ndarray:
    """Numbers if every cell is one or is missing, and otherwise text."""
    present = np.ones(len(column), dtype=bool)
    for marker in cells.MISSING:
        present &= column != marker
    texts = column[present]
    if point_is_decimal and (np.strings.find(texts, ",") < 0).all():
        mark = "."
    numbers = _read_numbers(texts, mark)
    if numbers is not None and is_id and len(set(texts.tolist())) > len(np.unique(numbers)):
        numbers = None
    if numbers is None:
        codes, distinct = pd.factorize(texts.astype(object))
        values = np.full(len(column), np.nan, dtype=object)
        values[present] = np.array([cells.tidy(text) for text in distinct], dtype=object)[codes]
        return values
    if present.all() and (np.abs(numbers) < 2**53).all() and (numbers % 1 == 0).all():
        return numbers.astype(np.int64)
    values = np.full(len(column), np.nan)
    values[present] = numbers
    return values


def _read_numbers(texts: np.ndarray, mark: str | None) -> NDArray[np.float64] | None:
    padded = np.strings.startswith(texts, "0") & (np.strings.str_len(texts) > 1)
    if np.strings.isdigit(texts[padded]).any():
        return None  # Codes such as 007.
    # NumPy is fast on plain numbers, but like Python it would read 1_2 as 12.
    unsafe = "_" if mark == "." else "_."
    if mark and all((np.strings.find(texts, character) < 0).all() for character in unsafe):
        with contextlib.suppress(ValueError):
            plain = texts if mark == "." else np.strings.replace(texts, ",", ".")
            return plain.astype(np.float64)
    codes, distinct = pd.factorize(texts.astype(object))
    readings = {each: cells.parse_numbers(distinct, each) for each in ".,"}
    with_point, with_comma = readings.values()
    if with_point is None or with_comma is None:
        numbers = with_comma if with_point is None else with_point
    elif np.array_equal(with_point, with_comma):
        numbers = with_point
    else:
        numbers = readings[mark] if mark else None
    return None if numbers is None else numbers[codes]
