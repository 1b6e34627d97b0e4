"""A table as CSV or as an Excel workbook, with its own column names and all its digits."""

import csv
import datetime
import io
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from blockel import limits
from blockel.display.grid import flattened

FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
SHEET_ROWS, SHEET_COLUMNS, CELL_CHARACTERS, WIDEST = 1_048_575, 16_384, 32_767, 60
# So that the same table gives the same bytes.
CREATED = datetime.datetime(2000, 1, 1)


def as_csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row]
        for row in _rows(table)
    )
    return buffer.getvalue()


def as_workbook(table: pd.DataFrame) -> bytes:
    """Text is stored as text, so nothing in it is a formula."""
    import xlsxwriter

    limits.enforce(len(table), SHEET_ROWS, "Too many rows for Excel", "Write CSV.")
    rows = list(_rows(table))
    limits.enforce(len(rows[0]), SHEET_COLUMNS, "Too many columns for Excel", "Write CSV.")
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": CREATED})
        sheet = book.add_worksheet("Table")
        for at, column in enumerate(zip(*rows[:200], strict=True)):
            sheet.set_column(at, at, min(max(len(str(cell)) for cell in column), WIDEST) + 2)
        for number, row in enumerate(rows):
            for at, value in enumerate(row):
                _write(sheet, (number, at), value)
    return buffer.getvalue()


def _rows(table: pd.DataFrame) -> Iterator[list[Any]]:
    flat = flattened(table)
    yield [str(name) for name in flat.columns]
    for row in flat.itertuples(index=False, name=None):
        yield [*map(_plain, row)]


def _plain(value: Any) -> bool | int | float | str | None:
    if types.is_scalar(value) and pd.isna(value):
        return None
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    return value if isinstance(value, int | float) else str(value)


def _write(sheet: Any, place: tuple[int, int], value: bool | int | float | str | None) -> None:
    # Excel has no infinity, and would round an id of more than 15 digits.
    is_id = isinstance(value, int) and abs(value) >= 10**15
    if isinstance(value, bool):
        sheet.write_boolean(*place, value)
    elif isinstance(value, int | float) and not is_id and math.isfinite(value):
        sheet.write_number(*place, value)
    elif value is not None:
        text = str(value).encode(errors="replace").decode()
        limits.enforce(len(text), CELL_CHARACTERS, "Too many characters for a cell", "Write CSV.")
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it as XML.
            sheet.write_rich_string(*place, text[0], text[1], text[2:])
        else:
            sheet.write_string(*place, text)
