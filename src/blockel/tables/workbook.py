"""Excel workbooks, as rows of text."""

import datetime
import itertools
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from blockel.errors import InputError
from blockel.tables.extras import import_reader
from blockel.tables.grid import SAMPLE_ROWS, Row
from blockel.wording import listing, quote, suggest


def read_rows(path: Path, sheet: str | None) -> Iterator[Row]:
    """The rows of the named sheet, or of the only one that holds a table."""
    openpyxl = import_reader("openpyxl", "excel", "Excel")
    with ExitStack() as stack:

        def load(**options: bool) -> Any:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # About styles and extensions, not about values.
                book = openpyxl.load_workbook(path, read_only=True, **options)
            return stack.enter_context(closing(book))

        book = load()
        name = _choose_sheet(book, sheet)
        # Formulas are never run. The results that Excel saved take a second pass.
        results = None
        for number, row in enumerate(_values(book[name]), start=1):
            if results is None and any(map(_is_formula, row)):
                results = itertools.islice(_values(load(data_only=True)[name]), number - 1, None)
            if results is not None:
                pairs = zip(next(results), row, strict=True)
                row = tuple(typed if saved is None else saved for saved, typed in pairs)
            yield number, [_as_text(value) for value in row]


def _values(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table.
    return sheet.iter_rows(values_only=True)


def _is_formula(value: Any) -> bool:
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _choose_sheet(book: Any, sheet: str | None) -> str:
    names = [each.title for each in book.worksheets]
    if sheet is not None:
        if sheet not in names:
            raise InputError(f"There is no sheet {quote(sheet)}. {suggest(sheet, names, 'sheets')}")
        return sheet
    tables = [name for name in names if _holds_table(book[name])]
    if len(tables) > 1:
        raise InputError(f"Several sheets hold a table: {listing(tables)}. Name one (--sheet).")
    return (tables or names)[0]


def _holds_table(sheet: Any) -> bool:
    rows = itertools.islice(_values(sheet), SAMPLE_ROWS)
    return sum(sum(value is not None for value in row) >= 3 for row in rows) >= 3


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
