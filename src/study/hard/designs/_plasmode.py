"""Plasmode designs: the covariates and subjects of a bundled data set, and simulated outcomes."""

import csv
from functools import cache
from importlib.resources import files

import numpy as np

from blockel.panel import Floats


@cache
def read_columns(name: str) -> dict[str, np.ndarray]:
    """The columns as text. The rows must be sorted by subject and visit, and miss no visit."""
    text = (files("blockel") / "data" / f"{name}.csv").read_text(encoding="utf-8")
    return {
        column[0]: np.array(column[1:])
        for column in zip(*csv.reader(text.splitlines()), strict=True)
    }


def centred(*columns: np.ndarray) -> Floats:
    values = np.column_stack([column.astype(float) for column in columns])
    return values - values.mean(axis=0)


def cluster_sizes(subjects: np.ndarray) -> np.ndarray:
    return np.diff(np.flatnonzero(np.r_[True, subjects[1:] != subjects[:-1], True]))
