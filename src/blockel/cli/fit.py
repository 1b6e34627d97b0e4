"""What `blockel fit` does, once its arguments are parsed."""

import argparse
from collections.abc import Callable
from typing import Any

import blockel
from blockel.cli import reading
from blockel.cli.outputs import Outputs


def run_fit(arguments: argparse.Namespace, words: list[str]) -> None:
    path = reading.data_path(arguments.file)
    outputs = Outputs.checked(arguments, path)
    below = _numbers_or("--below", arguments.below, str)
    errors = _numbers_or(
        "--errors", arguments.errors, lambda text: [*map(str.strip, text.split(","))]
    )
    groups: Any = [name.strip() for name in arguments.groups.split(",") if name.strip()]
    data, file_notes = reading.read(path, [arguments.groups, *groups], arguments)
    if arguments.groups in data.columns:
        groups = [arguments.groups]
    elif arguments.groups.lower() == "none":
        groups = None
    fit = blockel.fit(
        arguments.formula,
        data,
        groups=groups,
        time=arguments.time,
        family=arguments.family,
        link=arguments.link,
        corr=arguments.corr,
        method=arguments.method,
        basis_size=arguments.basis_size,
        criterion=arguments.criterion,
        weights=arguments.weights,
        trials=arguments.trials,
        dropout=arguments.dropout,
        impute=arguments.impute,
        below=below,
        errors=errors,
        imputation=arguments.imputation,
        seed=arguments.seed,
    )
    del data
    outputs.deliver(fit, words, path, file_notes)


def _numbers_or(flag: str, texts: list[str] | None, names: Callable[[str], Any]) -> Any:
    """A value that is no number names columns."""
    found = {}
    for column, value in reading.by_column(flag, texts, "x=0.5").items():
        try:
            found[column] = float(value)
        except ValueError:
            found[column] = names(value)
    return found or None
