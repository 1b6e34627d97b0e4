"""R's .rds and .rda files. They are parsed as data, and no R code is run."""

import zoneinfo
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from blockel import limits
from blockel.errors import InputError
from blockel.tables import calendars, r_parser
from blockel.tables.encodings import decode, guess_encoding
from blockel.tables.request import Request, choose_table
from blockel.tables.typed import finish

# Flags of a string that R has marked with its encoding.
LATIN1, UTF8 = 4, 8
# R reads "latin1" as Windows does, with letters such as Š where ISO 8859-1 has control codes.
WINDOWS = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 160)}
PLAIN = ("LGL", "INT", "REAL", "STR")


def read_r(path: Path, request: Request) -> pd.DataFrame:
    """rdata's own conversion fails on a function beside the table, and drops dates and labels."""
    top = r_parser.parse(path)
    found = dict(_pairs(top)) if top.info.type.name == "LIST" else {path.stem: top}
    if top.info.type.name == "VEC" and not _is_table(top):
        found = dict(zip(_attribute(top, "names", request), top.value, strict=False))
    names = [name for name, each in found.items() if _is_table(each)]
    table = found[choose_table(request.sheet, names, names, "data frame")]

    columns, labels, captions = [], {}, {}
    for name, vector in zip(_attribute(table, "names", request), table.value, strict=True):
        shape = _attribute(vector, "dim", request)
        if vector.info.type.name not in PLAIN or np.prod(shape[1:]) > 1:
            request.notes.append(f"Left out column {name!r}, which holds lists, bytes or a matrix.")
            continue
        limits.enforce_table_size(len(vector.value), len(table.value))
        columns.append(_column(vector, request).rename(name))
        label, unit = (_attribute(vector, key, request)[:1] for key in ("label", "units"))
        if label or unit:
            captions[name] = " ".join([*map(str, label or [name]), *(f"({u})" for u in unit)])
        if codes := dict(_pairs(vector.attributes)).get("labels"):  # As haven keeps them.
            pairs = zip(_values(codes, request), _attribute(codes, "names", request), strict=False)
            labels[name] = {code: label for code, label in pairs if pd.notna(code)}
    if not columns:
        raise InputError("The data frame has no columns.")
    return finish(pd.concat(columns, axis=1), labels, captions, request)


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The names and values in one of R's linked lists."""
    while node is not None and node.info.type.name == "LIST":
        value, rest = node.value
        symbol = node.tag.referenced_object or node.tag
        yield symbol.value.value.decode(errors="replace"), value.referenced_object or value
        node = rest


def _is_table(node: Any) -> bool:
    classes = dict(_pairs(node.attributes)).get("class") if node.info.type.name == "VEC" else None
    return classes is not None and any(each.value == b"data.frame" for each in classes.value)


def _attribute(node: Any, name: str, request: Request) -> list[Any]:
    vector = dict(_pairs(node.attributes)).get(name)
    is_plain = vector is not None and vector.info.type.name in PLAIN
    return _values(vector, request).tolist() if is_plain else []


def _values(vector: Any, request: Request) -> pd.Series:
    if vector.info.type.name != "STR":
        values = vector.value
        return pd.Series(values.astype(float).filled(np.nan) if np.ma.is_masked(values) else values)
    unmarked = {s.value for s in vector.value if s.value and not s.info.gp & (LATIN1 | UTF8)}
    native = request.encoding or guess_encoding(b"\n".join(sorted(unmarked)), request.notes)

    def text(string: Any) -> str | None:
        if string.value is None:
            return None
        if string.info.gp & LATIN1:
            return string.value.decode("latin-1").translate(WINDOWS)
        return decode(string.value, "utf-8" if string.info.gp & UTF8 else native)

    return pd.Series([text(string) for string in vector.value])


def _column(vector: Any, request: Request) -> pd.Series:
    """A difftime stays a number in its own unit."""
    values, classes = _values(vector, request), _attribute(vector, "class", request)
    if "factor" in classes:
        levels = _attribute(vector, "levels", request)
        named = values.map(dict(enumerate(levels, start=1)))
        return named.astype(pd.CategoricalDtype(pd.Series(levels).dropna().unique()))
    if "integer64" in classes:  # bit64 keeps its integers in the bits of floats.
        whole = values.to_numpy(dtype=np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
    if values.dtype == float:  # R's NA is a NaN that makes NumPy warn.
        values = values.where(values.notna())
    # SPSS's codes for a missing value, as haven keeps them.
    values = values.mask(values.isin(_attribute(vector, "na_values", request)))
    if ends := _attribute(vector, "na_range", request):
        values = values.mask(values.between(*ends))
    if "Date" in classes:
        return calendars.dates("1970-01-01", calendars.DAY)(values)
    if "POSIXct" in classes:
        stamps = calendars.dates("1970-01-01", 1)(values)
        zone = next(iter(_attribute(vector, "tzone", request)), "")
        is_local = zone not in ("UTC", "GMT") and zone in zoneinfo.available_timezones()
        return stamps.dt.tz_localize("UTC").dt.tz_convert(zone) if is_local else stamps
    return calendars.durations(values) if "hms" in classes or "ITime" in classes else values
