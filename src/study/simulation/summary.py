"""From replications to the measures that the paper reports."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from study.simulation.collect import label_columns, read_replications
from study.simulation.measures import Summary, Values, mean, proportion, quantile, root_mean

Columns = dict[str, Values]
Measure = tuple[str, str, Summary, Values]

# (target, measure, summary, column) for the measures that read one column as it is.
DIRECT: list[tuple[str, str, Summary, str]] = [
    ("fit", "converged", proportion, "converged"),
    ("fit", "warned", proportion, "warned"),
    ("alpha", "angle", mean, "angle"),
    ("eta", "ise", mean, "ise"),
    ("eta", "ise_median", quantile(0.5), "ise"),
    ("eta", "ise_q25", quantile(0.25), "ise"),
    ("eta", "ise_q75", quantile(0.75), "ise"),
    ("eta", "ise_q90", quantile(0.9), "ise"),
    ("eta", "ise_conditional", mean, "ise_conditional"),
    ("eta", "median_k", quantile(0.5), "basis_size"),
    ("eta", "edf", mean, "edf"),
    ("eta", "pointwise_coverage", mean, "pointwise_covered"),
    ("eta", "simultaneous_coverage", proportion, "simultaneous_covered"),
    ("eta", "band_width", mean, "band_width"),
    ("eta", "band_width_median", quantile(0.5), "band_width"),
    ("eta", "failed_resamples", mean, "failed_resamples"),
]


def write_summary(replications_path: Path | str, output: Path | str, level: float) -> None:
    summarise(read_replications(replications_path), level).to_csv(output, index=False)


def summarise(replications: pd.DataFrame, level: float) -> pd.DataFrame:
    """One row for each measure. `failed` of the `reps` replications gave it no finite value."""
    rows = []
    for labels, columns in groups(replications):
        for target, measure, summary, values in measures(columns, level):
            finite = values[np.isfinite(values)]
            result = summary(finite) if len(finite) else (math.nan, math.nan)
            rows.append((*labels, target, measure, *result, len(values), len(values) - len(finite)))
    names = ["target", "measure", "value", "mcse", "reps", "failed"]
    return pd.DataFrame(rows, columns=[*label_columns(replications.columns), *names])


def groups(replications: pd.DataFrame) -> Iterator[tuple[Any, Columns]]:
    """The labels of each cell and fit, with the columns in which it has any value."""
    keys = label_columns(replications.columns)
    numbers = {
        str(name): column.to_numpy(float)
        for name, column in replications.drop(columns=keys).items()
    }
    for labels, members in sorted(replications.groupby(keys).indices.items()):
        columns = {name: values[members] for name, values in numbers.items()}
        yield labels, {name: v for name, v in columns.items() if not np.isnan(v).all()}


def measures(columns: Columns, level: float) -> Iterator[Measure]:
    """Each target and measure, with its summary and its value in each replication."""
    for target, measure, summary, column in DIRECT:
        if column in columns:
            yield target, measure, summary, columns[column]
    names = [name for name in columns if re.fullmatch(r"(beta|alpha)\d+", name)]
    for name in names:
        yield from _coefficient_measures(columns, name, level)
    squares = {name: (columns[name] - columns[f"{name}_true"]) ** 2 for name in names}
    beta = [squares[name] for name in names if name.startswith("beta")]
    if beta:
        yield "beta", "rmse", root_mean, np.mean(beta, axis=0)
    if free := [values for name, values in squares.items() if name != "alpha1"]:
        yield "theta", "rmse", root_mean, np.mean(free, axis=0)
    if "joint_p" in columns:
        yield "theta", "coverage", proportion, _between(1 - level, columns["joint_p"], 1.0)


def _coefficient_measures(columns: Columns, name: str, level: float) -> Iterator[Measure]:
    lower, upper = columns.get(f"{name}_lower"), columns.get(f"{name}_upper")
    p_values = columns.get(f"{name}_p")
    for suffix, column in (("", f"{name}_true"), ("_conditional", f"{name}_conditional")):
        if column in columns:
            error = columns[name] - columns[column]
            yield name, f"bias{suffix}", mean, error
            yield name, f"rmse{suffix}", root_mean, error**2
            if p_values is not None and not suffix:
                yield name, "coverage", proportion, _between(1 - level, p_values, 1.0)
            elif lower is not None and upper is not None:
                yield name, f"coverage{suffix}", proportion, _between(lower, columns[column], upper)
    if lower is not None and upper is not None:
        yield name, "length", mean, upper - lower
        yield name, "open", proportion, columns[f"{name}_open"]


def _between(lower: Values | float, values: Values, upper: Values | float) -> Values:
    """1 or 0, and NaN where a value or a limit is missing."""
    missing = np.isnan(lower) | np.isnan(values) | np.isnan(upper)
    return np.where(missing, np.nan, (lower <= values) & (values <= upper))
