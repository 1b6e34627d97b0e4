"""What `blockel predict` does."""

import argparse
import json

import pandas as pd

import blockel
from blockel import options
from blockel.cli import reading, terminal
from blockel.display.export.spreadsheets import as_csv
from blockel.results import description, exporting, files
from blockel.wording import counted, locate, warn


def run_predict(arguments: argparse.Namespace) -> None:
    level, path = options.check_level(arguments.level), reading.data_path(arguments.file)
    old = None if arguments.history is None else reading.data_path(arguments.history)
    target = arguments.output
    if target is not None:
        target = files.check_target(target, exporting.SUFFIXES)
        files.check_apart([target], [path, old or path, files.as_path(arguments.fit)])
    fit = blockel.load(arguments.fit, trust=arguments.trust)
    groups = fit._model.design.groups
    data, _ = reading.read(path, groups, arguments)
    history = None if old is None else reading.read(old, groups, arguments)[0]
    found = fit.predict(data, interval=arguments.interval, level=level, history=history)
    if len(incomplete := found.index[found["estimate"].isna()]):
        warn(
            f"There is no prediction for {counted(len(incomplete), 'row')} without a value in one "
            f"of the model's columns: {locate(incomplete)}."
        )
    while found.columns.isin(data.columns).any():
        found = found.add_prefix("predicted_")
    table = pd.concat([each.reset_index(drop=True) for each in (data, found)], axis=1)
    if target is not None:
        exporting.export(table, target, level=level)
    if arguments.json:
        result = {"level": level, "predictions": description.records(table)}
        terminal.show(json.dumps(result, indent=2, allow_nan=False) + "\n")
    elif target is None:
        terminal.show(as_csv(table))
