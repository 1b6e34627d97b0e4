"""Formats that record the type of each column: Stata, SAS, SPSS and Parquet."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from blockel import limits
from blockel.tables.cells import tidy
from blockel.tables.extras import import_reader

# The key of `DataFrame.attrs` that keeps {column: {label: code}} for labelled numbers.
VALUE_CODES = "blockel_value_codes"


def read_stata(path: Path) -> pd.DataFrame:
    with pd.read_stata(path, iterator=True, convert_categoricals=False) as reader:
        # pandas has no public access to the size, or to which column has which label set.
        width = len(reader.variable_labels())
        limits.enforce_table_size(getattr(reader, "_nobs", 0), width)
        frame = reader.read()
        label_sets = reader.value_labels()
        set_names = getattr(reader, "_lbllist", frame.columns)
    labels = {c: label_sets[s] for c, s in zip(frame, set_names, strict=True) if s in label_sets}
    return _finish(frame, labels)


def read_sas(path: Path) -> pd.DataFrame:
    return _read_stat(import_reader("pyreadstat", "sas", "SAS").read_sas7bdat, path)


def read_sas_transport(path: Path) -> pd.DataFrame:
    return _read_stat(import_reader("pyreadstat", "sas", "SAS").read_xport, path)


def read_spss(path: Path) -> pd.DataFrame:
    return _read_stat(import_reader("pyreadstat", "spss", "SPSS").read_sav, path)


def read_parquet(path: Path) -> pd.DataFrame:
    parquet = import_reader("pyarrow.parquet", "parquet", "Parquet")
    with parquet.ParquetFile(path) as file:
        limits.enforce_table_size(file.metadata.num_rows, file.metadata.num_columns)
        frame = file.read().to_pandas()
    return _finish(frame.reset_index(drop=not any(frame.index.names)), {})


def _read_stat(read: Callable[..., tuple[pd.DataFrame, Any]], path: Path) -> pd.DataFrame:
    _, header = read(str(path), metadataonly=True)
    limits.enforce_table_size(header.number_rows or 0, header.number_columns)
    # A SAS transport file does not record its length, so the reading itself is cut short.
    most = min(limits.ROWS, limits.FILE_CELLS // max(header.number_columns, 1))
    frame, header = read(str(path), row_limit=0 if header.number_rows else most + 1)
    limits.enforce_table_size(*frame.shape)
    return _finish(frame, header.variable_value_labels)


def _finish(frame: pd.DataFrame, labels: Mapping[str, Mapping[Any, str]]) -> pd.DataFrame:
    """Number the rows, and make factors of labelled numbers, in the order of their codes."""
    codes = {}
    for column, label_of in labels.items():
        observed = sorted(frame[column].dropna().unique())
        names = {code: tidy(label_of.get(code, str(code))) for code in observed}
        if not any(code in label_of for code in observed):
            continue
        codes[tidy(column)] = {name: code for code, name in names.items()}
        frame[column] = frame[column].map(names)
        # A partly labelled column, such as age with 99 for "unknown", is left as text, which
        # the model questions.
        if all(code in label_of for code in observed):
            frame[column] = pd.Categorical(frame[column], list(dict.fromkeys(names.values())))
    frame.columns = pd.Index([tidy(str(name)) for name in frame.columns])
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="row")
    if codes:
        frame.attrs[VALUE_CODES] = codes
    return frame
