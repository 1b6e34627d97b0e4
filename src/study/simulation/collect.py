"""Join the shards into one table of replications."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

GROUP_COLUMNS = ["design", "family", "n", "rho", "kappa", "method", "corr"]


def write_replications(shard_paths: Iterable[Path | str], output: Path | str) -> None:
    """The table is the same, byte for byte, however the replications were sharded."""
    # As text, so that no value is rounded and no integer becomes a float.
    shards = [pd.read_csv(path, dtype=str, keep_default_na=False) for path in shard_paths]
    table, keys = pd.concat(shards, ignore_index=True), [*GROUP_COLUMNS, "rep"]
    numeric = ("n", "rho", "kappa", "rep")
    table = table.sort_values(keys, key=lambda c: pd.to_numeric(c) if c.name in numeric else c)
    table[keys + sorted(set(table.columns) - set(keys))].to_csv(output, index=False)


def read_replications(path: Path | str) -> pd.DataFrame:
    return pd.read_csv(path)
