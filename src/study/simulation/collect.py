"""Join the shards into one table of replications."""

from collections.abc import Iterable
from itertools import takewhile
from pathlib import Path

import pandas as pd

CELL_COLUMNS, FIT_COLUMNS = ["design", "family", "n", "rho", "kappa"], ["method", "corr"]


def label_columns(columns: Iterable[str]) -> list[str]:
    """Those that name a cell and a fit. Any `vary` factors stand before the method."""
    return [*takewhile(lambda name: name != "method", columns), *FIT_COLUMNS]


def write_replications(shard_paths: Iterable[Path | str], output: Path | str) -> None:
    """The table is the same, byte for byte, however the replications were sharded."""
    # As text, so that no value is rounded and no integer becomes a float.
    shards = [pd.read_csv(path, dtype=str, keep_default_na=False) for path in shard_paths]
    labels = {name for shard in shards for name in label_columns(shard.columns)}
    varied = sorted(labels - {*CELL_COLUMNS, *FIT_COLUMNS})
    table, keys = (
        pd.concat(shards, ignore_index=True),
        [*CELL_COLUMNS, *varied, *FIT_COLUMNS, "rep"],
    )
    numeric = ("n", "rho", "kappa", "rep")
    table = table.sort_values(keys, key=lambda c: pd.to_numeric(c) if c.name in numeric else c)
    table[keys + sorted(set(table.columns) - set(keys))].to_csv(output, index=False)


def read_replications(path: Path | str) -> pd.DataFrame:
    """The factors of `vary` stay text, and are empty in a design that lacks them."""
    labels = label_columns(pd.read_csv(path, nrows=0).columns)
    varied = labels[len(CELL_COLUMNS) : -len(FIT_COLUMNS)]
    table = pd.read_csv(path, dtype=dict.fromkeys(varied, str))
    return table.fillna(dict.fromkeys(varied, ""))
