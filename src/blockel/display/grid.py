"""A table for people to read: headings in words, and numbers at a fitting precision."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd
from pandas.api import types

from blockel.display import numbers
from blockel.wording import printable

INTERVAL = ("lower", "upper", "simultaneous_lower", "simultaneous_upper")
DEVIANCES = ("deviance", "held_out", "difference", "std_error")
HEADINGS = {
    "std_error": "Std. error",
    "p_value": "p-value",
    "p_unadjusted": "Unadjusted p",
    "df": "df",
    "edf": "edf",
    "corr": "Correlation",
    "n_rows": "Rows",
    "share_low": "Share, low",
    "share_high": "Share, high",
    "n_pairs": "Pairs",
    "cooks_distance": "Cook's distance",
    "held_out": "Held-out deviance",
    "failed_folds": "Failed folds",
    "simultaneous_lower": "Simultaneous lower",
    "simultaneous_upper": "Simultaneous upper",
}
# Any other heading is the user's, and stays as it is.
CAPITALISED = {"term", "column", "part", "estimate", "lower", "upper", "measure", "statistic"}
CAPITALISED |= {"curve", "shape", "converged", "model", "formula", "family", "link", "method"}
CAPITALISED |= {"deviance", "difference", "group", "value", "outside", "contrast"}
CAPITALISED |= {"check", "verdict", "meaning", "weight", "share", "kept", "move", "quantile"}
NO_RATIO = "index weight"


class Grid(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    is_number: list[bool]  # For each column.

    def as_text(self) -> str:
        return aligned([[self.headings, *self.rows]], self.is_number)[0]


def flattened(table: pd.DataFrame) -> pd.DataFrame:
    """With the index as columns, unless it only counts the rows."""
    is_count = table.index.names == [None] and table.index.equals(pd.RangeIndex(len(table)))
    if table.index.names == [None] and not is_count:
        table = table.rename_axis("")
    return table.reset_index(drop=is_count, allow_duplicates=True)


def grid(table: pd.DataFrame, level: float | None = None) -> Grid:
    """`level` goes into the headings of the intervals."""
    flat, measure = flattened(table), None
    names = [str(name) for name in flat.columns]
    n_labels = len(names) - len(table.columns)
    hidden = {"lower_open", "upper_open"}
    if "measure" in table and "estimate" in table and table["measure"].nunique() == 1:
        measure = str(table["measure"].iloc[0])
        hidden.add("measure")
    if "lower_open" in table and "part" in table and table["part"].nunique() == 1:
        hidden.add("part")
    shown = [at for at, name in enumerate(names) if at < n_labels or name not in hidden]
    is_curve_test = list(table.index.names) == ["curve", "shape"]
    rows = []
    for values in flat.astype(object).to_numpy().tolist():
        record = dict(zip(names[n_labels:], values[n_labels:], strict=True))
        formats = _formats(record, is_curve_test)
        cells = [_label(value) for value in values[:n_labels]]
        cells += [_cell(name, record, formats) for name in (names[at] for at in shown[n_labels:])]
        rows.append(cells)
    headings = [_heading(names[at], level, measure) for at in shown]
    is_number = [at >= n_labels and types.is_numeric_dtype(flat.iloc[:, at]) for at in shown]
    return Grid(headings, rows, is_number)


def aligned(tables: Sequence[Sequence[Sequence[str]]], is_number: Sequence[bool] = ()) -> list[str]:
    """Tables as text, with the same widths. Each starts with its headings."""
    every_row = [row for table in tables for row in table]
    widths = [max(map(len, column)) for column in zip(*every_row, strict=True)]
    pads = [
        str.rjust if right else str.ljust for right in is_number or map(bool, range(len(widths)))
    ]
    blocks = []
    for table in tables:
        lines = [
            "  ".join(pad(c, w) for pad, c, w in zip(pads, row, widths, strict=True)).rstrip()
            for row in table
        ]
        blocks.append("\n".join([lines[0], "-" * len(lines[0]), *lines[1:]]))
    return blocks


def _heading(name: str, level: float | None, measure: str | None) -> str:
    if name == "estimate" and measure:
        name = measure.capitalize()
    text = HEADINGS.get(name, name.capitalize() if name in CAPITALISED else printable(name))
    return f"{text} {100 * level:g}%" if level and name in ("lower", "upper") else text


def _formats(record: dict[str, Any], is_curve_test: bool) -> dict[str, Callable[[float], str]]:
    def get(name: str) -> float:
        return value if isinstance(value := record.get(name), float) else math.nan

    formats: dict[str, Callable[[float], str]] = {"p_unadjusted": numbers.p_value}
    formats["p_value"] = numbers.curve_p_value if is_curve_test else numbers.p_value
    if "estimate" in record and "lower" in record:
        error = get("std_error") if "std_error" in record else get("upper") - get("lower")
        lowest = math.nan if record.get("measure", NO_RATIO) == NO_RATIO else get("lower")
        number = numbers.for_estimate(get("estimate"), error, lowest)
        formats |= dict.fromkeys(("estimate", "std_error", *INTERVAL), number)
    if "share_low" in record:
        formats |= dict.fromkeys(("share", "share_low", "share_high", "kept"), "{:.2f}".format)
        formats["weight"] = "{:.3f}".format
    if "held_out" in record:
        formats |= dict.fromkeys(DEVIANCES, numbers.at_precision(get("deviance"), 4))
        formats["edf"] = "{:.1f}".format
    return formats


def _cell(name: str, record: dict[str, Any], formats: dict[str, Callable[[float], str]]) -> str:
    value = record[name]
    if not isinstance(value, float) or math.isnan(value):
        return _label(value)
    if record.get(f"{name}_open") is True:
        return f"{value:g} (open)"
    if name in formats:
        return formats[name](value)
    return f"{value:.4g}" if abs(value) < 100 else f"{round(value, 2):.15g}"


def _label(value: Any) -> str:
    if types.is_scalar(value) and pd.isna(value):
        return ""
    return printable(f"{value:.15g}" if isinstance(value, float) else str(value))
