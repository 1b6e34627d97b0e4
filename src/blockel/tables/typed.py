"""Formats that record the type of each column: Stata, SAS, SPSS and Parquet."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from blockel import limits
from blockel.tables import calendars
from blockel.tables.cells import tidy
from blockel.tables.encodings import decode, guess_encoding
from blockel.tables.extras import import_reader
from blockel.tables.frames import from_arrow
from blockel.tables.labels import COLUMN_LABELS, VALUE_CODES, apply_labels
from blockel.tables.request import Request
from blockel.tables.transport import one_member

Labels = Mapping[str, Mapping[Any, str]]
Captions = Mapping[str, str | None]
# Gives each byte a character of its own, so that text can be decoded afterwards.
RAW = "ISO-8859-1"
UNICODE_STATA = re.compile(rb"<stata_dta><header><release>1(?!17)")


def read_stata(path: Path, request: Request) -> pd.DataFrame:
    options = {"convert_categoricals": False, "convert_dates": False}
    with pd.read_stata(path, iterator=True, **options) as reader:
        # pandas has no public access to the size, the formats, or each column's label set.
        captions = reader.variable_labels()
        limits.enforce_table_size(reader._nobs, len(captions))
        frame = reader.read()
        label_sets, set_names, formats = reader.value_labels(), reader._lbllist, reader._fmtlist
    frame = calendars.convert(frame, formats, calendars.STATA, request.missing)
    pairs = zip(frame, set_names, strict=True)
    labels: Labels = {column: label_sets[name] for column, name in pairs if name in label_sets}
    with path.open("rb") as file:
        if not UNICODE_STATA.match(file.read(40)):  # pandas reads older files as Latin-1.
            frame, labels, captions = _decode(frame, labels, captions, request)
    return finish(frame, labels, captions, request)


def read_sas(path: Path, request: Request) -> pd.DataFrame:
    read = import_reader("pyreadstat", "sas", "SAS").read_sas7bdat
    return _read_stat(read, calendars.SAS, path, request)


def read_sas_transport(path: Path, request: Request) -> pd.DataFrame:
    read = import_reader("pyreadstat", "sas", "SAS").read_xport
    with one_member(path, request.sheet) as member:
        return _read_stat(read, calendars.SAS, member, request)


def read_spss(path: Path, request: Request) -> pd.DataFrame:
    read = import_reader("pyreadstat", "spss", "SPSS").read_sav
    return _read_stat(read, calendars.SPSS, path, request)


def read_spss_portable(path: Path, request: Request) -> pd.DataFrame:
    read = import_reader("pyreadstat", "spss", "SPSS").read_por

    def read_own_characters(*source: Any, encoding: str | None, **options: Any) -> Any:
        return read(*source, **options)

    return _read_stat(read_own_characters, calendars.SPSS, path, request)


def read_parquet(path: Path, request: Request) -> pd.DataFrame:
    parquet = import_reader("pyarrow.parquet", "parquet", "Parquet")
    with parquet.ParquetFile(path) as file:
        limits.enforce_table_size(file.metadata.num_rows, file.metadata.num_columns)
        frame = from_arrow(file.read())
    return finish(frame.reset_index(drop=not any(frame.index.names)), {}, {}, request)


def finish(
    frame: pd.DataFrame, labels: Labels, captions: Captions, request: Request
) -> pd.DataFrame:
    """Number the rows, blank the missing codes, apply the value labels and keep the columns'."""
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    names = [tidy(str(name)) for name in frame.columns]
    codes = {}
    for position, (name, (original, column)) in enumerate(zip(names, frame.items(), strict=True)):
        label_of = labels.get(original, {})
        coded = request.missing.find(name, column)
        declared = request.missing.find(name, list(label_of.values()))
        if declared.any():
            coded = coded | column.isin(pd.Index(list(label_of))[declared]).to_numpy(dtype=bool)
        if coded.any():
            column = column.mask(coded)
        if label_of:
            column, codes[name] = apply_labels(column, label_of)
        if label_of or coded.any():
            frame.isetitem(position, column)
    frame.columns = pd.Index(names)
    if any(codes.values()):
        frame.attrs[VALUE_CODES] = codes
    if given := {tidy(name): tidy(text) for name, text in captions.items() if text and tidy(text)}:
        frame.attrs[COLUMN_LABELS] = given
    return frame


def _read_stat(
    read: Callable[..., Any], calendar: calendars.Calendar, path: Path, request: Request
) -> pd.DataFrame:
    def load(encoding: str | None) -> tuple[pd.DataFrame, Any]:
        _, header = read(str(path), metadataonly=True, encoding=encoding)
        limits.enforce_table_size(header.number_rows or 0, header.number_columns)
        # A SAS transport file does not record its length, so the reading itself is cut short.
        most = min(limits.ROWS, limits.FILE_CELLS // max(header.number_columns, 1))
        return read(
            str(path),
            encoding=encoding,
            row_limit=0 if header.number_rows else most + 1,
            disable_datetime_conversion=True,  # It would wrap durations at 24 hours.
        )

    from pyreadstat import ReadstatError

    encoding = RAW if request.encoding else None
    try:
        frame, header = load(encoding)
    except (UnicodeDecodeError, ReadstatError):  # The file names no encoding, or a wrong one.
        encoding = RAW
        frame, header = load(encoding)
    limits.enforce_table_size(*frame.shape)
    formats = [header.original_variable_types.get(name) or "" for name in frame]
    frame = calendars.convert(frame, formats, calendar, request.missing)
    labels, captions = header.variable_value_labels, header.column_names_to_labels
    if encoding:
        frame, labels, captions = _decode(frame, labels, captions, request)
    return finish(frame, labels, captions, request)


def _decode(
    frame: pd.DataFrame, labels: Labels, captions: Any, request: Request
) -> tuple[pd.DataFrame, Labels, Any]:
    """Give its real encoding to text that was read as `RAW`."""
    textual = [name for name, column in frame.items() if column.dtype.kind == "O"]
    values = [*frame.columns, *(value for name in textual for value in frame[name].unique())]
    values += [value for each in labels.values() for pair in each.items() for value in pair]
    values += captions.values()
    raw = {v: v.encode(RAW) for v in values if isinstance(v, str) and not v.isascii()}
    if not raw:
        return frame, labels, captions
    encoding = request.encoding or guess_encoding(b"\n".join(raw.values()), request.notes)
    decoded = {text: decode(content, encoding) for text, content in raw.items()}

    def real(value: Any) -> Any:
        return decoded.get(value, value)

    for name in textual:
        frame[name] = frame[name].map(real)
    labels = {
        real(name): {real(code): real(label) for code, label in each.items()}
        for name, each in labels.items()
    }
    return frame.rename(columns=real), labels, {real(k): real(v) for k, v in captions.items()}
