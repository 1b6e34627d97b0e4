"""Run an application, check what it returns, and write its tables."""

from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from study.build.applications import Application, Settings, applications
from study.errors import StudyError


class _Settings(dict[str, Any]):
    """Says how to get a setting that the application has not asked for."""

    def __init__(self, settings: Settings, path: str, prefix: str = "") -> None:
        super().__init__(
            (key, _Settings(value, path, f"{prefix}{key}.") if isinstance(value, dict) else value)
            for key, value in settings.items()
        )
        self._path, self._prefix = path, prefix

    def __missing__(self, key: str) -> NoReturn:
        raise StudyError(
            f"{self._path} reads the setting {self._prefix}{key}, which it was not given. Put that "
            "in the configuration, and list it in the module's SETTINGS unless it is under the "
            "application's own key."
        )


def write_tables(name: str, config: Settings, data: Path | None = None, **outputs: Path) -> None:
    """`outputs` has a path for each of the application's tables."""
    application = applications()[name]
    if data:
        application.check_data(data)
    tables = import_module(application.module).analyse(_Settings(config, application.path), data)
    if not isinstance(tables, dict) or tables.keys() != outputs.keys():
        raise StudyError(
            f"{application.path}: analyse must return a dict with a data frame for each of its "
            f"TABLES, {list(outputs)}, and no other."
        )
    for table, frame in tables.items():
        _check(application, table, frame)
        frame.to_csv(outputs[table], index=False)


def _check(application: Application, table: str, frame: Any) -> None:
    where, labels = f"{application.path}: the table {table!r}", list(application.tables[table])
    if not isinstance(frame, pd.DataFrame):
        raise StudyError(f"{where} is a {type(frame).__name__}, not a data frame.")
    if lacking := [label for label in labels if label not in frame.columns]:
        raise StudyError(
            f"{where} has no column {lacking[0]!r}, which TABLES lists. It has "
            f"{list(frame.columns)}. The index is not written: reset_index() makes it a column."
        )
    if labels and (repeated := frame.duplicated(labels)).any():
        row = frame.loc[repeated, labels].iloc[0].to_dict()
        raise StudyError(
            f"{where} has several rows for {row}. In TABLES, list the columns that tell them apart."
        )
