"""Read the data file that a command names."""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import blockel
from blockel.display.progress import stopwatch
from blockel.errors import InputError
from blockel.examples import example_path
from blockel.wording import quote, warn

EXAMPLE_PREFIX = "example:"


def data_path(name: str) -> Path:
    if name.startswith(EXAMPLE_PREFIX):
        return example_path(name.removeprefix(EXAMPLE_PREFIX))
    return Path(name).expanduser()


def read(
    path: Path, ids: list[str], arguments: argparse.Namespace
) -> tuple[pd.DataFrame, list[str]]:
    """The data, and the reader's warnings, which belong in the report too."""
    with stopwatch(f"Reading {path.name}"), warnings.catch_warnings(record=True) as caught:
        data = blockel.read_table(
            path,
            ids=ids,
            sheet=arguments.sheet,
            encoding=arguments.encoding,
            decimal=arguments.decimal,
            missing=_missing_codes(arguments.missing or []),
        )
    notes = [str(warning.message) for warning in caught]
    for note in notes:
        warn(note)
    return data, notes


def by_column(
    flag: str, texts: list[str] | None, example: str, is_prose: bool = False
) -> dict[str, str]:
    """From COLUMN=VALUE. A further = belongs to the value if that `is_prose`, else to the name."""
    found = {}
    for text in texts or ():
        column, _, value = map(str.strip, text.partition("=") if is_prose else text.rpartition("="))
        if not (column and value) or column in found:
            raise InputError(f"{flag} takes each column once, as in {example}, not {quote(text)}.")
        found[column] = value
    return found


def _missing_codes(declarations: list[str]) -> dict[str | None, list[str]]:
    codes: dict[str | None, list[str]] = {}
    for declaration in declarations:
        column, _, listed = declaration.rpartition("=")
        codes.setdefault(column or None, []).extend(listed.split(","))
    return codes
