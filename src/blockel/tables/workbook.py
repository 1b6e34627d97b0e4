"""Excel and OpenDocument workbooks, read by python-calamine. Formulas are never run."""

import datetime
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from blockel import limits
from blockel.tables.columns import Column, Texts
from blockel.tables.extras import import_reader
from blockel.tables.grid import SAMPLE_ROWS, Grid, find_header, frame_from_grid
from blockel.tables.marks import EITHER_WAY
from blockel.tables.request import Request, choose_table
from blockel.tables.sheet_xml import read_details

# In a clock's format, a duration of a day or more comes back as a date just after this one.
DAY_ZERO = datetime.datetime(1899, 12, 31)
LEAP_BUG = datetime.datetime(1900, 3, 1)


def read_workbook(path: Path, request: Request) -> pd.DataFrame:
    calamine = import_reader("python_calamine", "excel", "Spreadsheet")
    with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
        names = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        tables = {}
        if request.sheet is None and len(names) > 1:
            sheets = ((name, _rows(path, book, name)) for name in names)
            tables = {name: rows for name, rows in sheets if _holds_table(rows)}
        name = choose_table(request.sheet, names, list(tables), "sheet")
        rows = tables.get(name) or _rows(path, book, name)

    filled = ((n, row) for n, row in enumerate(rows, 1) if any(str(v).strip() for v in row))
    sample = [(n, list(map(_as_text, row))) for n, row in itertools.islice(filled, SAMPLE_ROWS)]
    start, header = find_header(sample)
    while not header[-1]:  # Cells cannot slip sideways here, so further ones are marginal notes.
        header.pop()
    first = sample[start][0]
    body = rows[first:]
    columns: list[Column] = [_as_column([row[j] for row in body]) for j in range(len(header))]
    numbers = pd.RangeIndex(first + 1, len(rows) + 1, name="row")
    return frame_from_grid(Grid(header, columns, numbers, None), request)


def _rows(path: Path, book: Any, name: str) -> list[list[Any]]:
    """The values from A1 on. A merged cell's value stands in each row that it spans."""
    details = read_details(path, name)
    limits.enforce_table_size(details.height, details.width)
    sheet = book.get_sheet_by_name(name)
    rows = sheet.to_python(skip_empty_area=False)
    merged = sheet.merged_cell_ranges or details.merged
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in details.texts)])
    rows += [[] for _ in range(len(rows), max([0, *(row + 1 for row, _ in details.texts)]))]
    for row in rows:
        row += [""] * (width - len(row))
    for (number, column), text in details.texts.items():
        rows[number][column] = text
    for (top, column), (bottom, _) in merged:
        if column < width:
            for row in rows[top + 1 : bottom + 1]:
                if row[column] not in ("", rows[top][column]):
                    break  # pandas writes spans that run on into the next value.
                row[column] = rows[top][column]
    return rows


def _holds_table(rows: list[list[Any]]) -> bool:
    return sum(sum(value != "" for value in row) >= 3 for row in rows[:SAMPLE_ROWS]) >= 3


def _as_column(values: Sequence[Any]) -> Texts:
    dates = {value: pd.Timestamp(value) for value in values if isinstance(value, datetime.date)}
    if dates and max(dates.values()) < LEAP_BUG and min(dates.values()) >= DAY_ZERO:
        values = [dates[value] - DAY_ZERO if value in dates else value for value in values]
    return Texts.of([_as_text(value) for value in values])


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e18 else repr(value)
        return f"{text}0" if EITHER_WAY["."].match(text) else text  # So never thousands.
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        return f"-{clock}" if value.days < 0 else clock
    return str(value)
