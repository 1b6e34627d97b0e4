"""What `blockel compare` does."""

import argparse
import json
from pathlib import Path

import blockel
from blockel.cli import terminal
from blockel.display.grid import grid
from blockel.errors import FitError, InputError
from blockel.results import description, exporting, files

OPTIONS = ["formula", "family", "link", "corr", "method"]


def run_compare(arguments: argparse.Namespace) -> None:
    target = arguments.table
    if target is not None:
        target = files.check_target(target, exporting.SUFFIXES)
        files.check_apart([target], [*map(files.as_path, arguments.fits)])
    if len(set(arguments.fits)) < len(arguments.fits):
        raise InputError("A fit is named twice.")
    stems = [Path(name).stem for name in arguments.fits]
    names = stems if len(set(stems)) == len(stems) else arguments.fits
    fits = [blockel.load(path, trust=arguments.trust) for path in arguments.fits]
    table = blockel.compare(dict(zip(names, fits, strict=True)), arguments.folds, arguments.seed)
    if arguments.json:
        result = {**table.attrs, "models": description.records(table)}
        text = json.dumps(result, indent=2, allow_nan=False)
    else:  # In two parts, which fit on a terminal.
        parts = table[OPTIONS], table.drop(columns=OPTIONS)
        text = "\n\n".join(grid(part).as_text() for part in parts)
    with terminal.showing(text):
        if target is not None:
            exporting.export(table, target)
    if table["held_out"].isna().all():
        raise FitError("No fit has a held-out deviance.")
