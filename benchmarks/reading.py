"""A clean CSV file of a million rows and nine columns, beside pandas."""

import tempfile
from functools import partial

import numpy as np
import pandas as pd

import blockel
from benchmarks.common import Row, Tables, frame, seconds


def measure() -> Tables:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/data.csv"
        frame(200_000).round(6).to_csv(path, index=False)
        readers = (partial(pd.read_csv, path), partial(blockel.read_table, path))
        # They take turns, since the machine's speed drifts.
        theirs, ours = np.median([[seconds(read, 1) for read in readers] for _ in range(9)], axis=0)
    rows: list[Row] = [
        {"Reader": label, "Time (s)": taken, "Over pandas": taken / theirs}
        for label, taken in {"`pandas.read_csv`": theirs, "`blockel.read_table`": ours}.items()
    ]
    return {"reading": rows}
