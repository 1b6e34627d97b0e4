"""From the hard designs' replications to measures, each with its Monte Carlo error."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from study.hard.alternatives import STRUCTURES
from study.hard.designs import load_design
from study.hard.plan import ORACLE, RIVALS
from study.hard.rivals import UNDER, UNIT
from study.simulation.measures import Summary, Values, mean, proportion

COLUMNS = ["design", "method", "target", "measure", "value", "mcse", "reps", "failed"]
PAIRED = ("curve_error", "beta_length")


def median(values: Values) -> tuple[float, float]:
    """An order statistic, so that intervals without an end count as long ones."""
    reach = 1 / math.sqrt(len(values))
    shares = np.clip([0.5 - reach, 0.5, 0.5 + reach], 0, 1)
    low, value, high = np.quantile(values, shares, method="inverted_cdf")
    return float(value), float(high - low) / 4 if np.isfinite(high) else math.nan


def root_mean_square(errors: Values) -> tuple[float, float]:
    square, error = mean(errors**2)
    return math.sqrt(square), error / (2 * math.sqrt(square))


# For each record of a replication: its target, its measure, and how it is summarised.
MEASURES: dict[str, tuple[str, str, Summary]] = {
    "subjects": ("data", "subjects", mean),
    "rows": ("data", "rows", mean),
    "converged": ("fit", "converged", proportion),
    "warned": ("fit", "warned", proportion),
    "capped": ("fit", "capped", proportion),
    "beta_covered": ("beta", "coverage", proportion),
    "beta_length": ("beta", "length", median),
    "beta_error": ("beta", "bias", mean),
    "weight_covered": ("weight", "coverage", proportion),
    "weight_length": ("weight", "length", median),
    "weight_agreed": ("weight", "agreed", proportion),
    "zero_covered": ("zero", "coverage", proportion),
    "zero_length": ("zero", "length", median),
    "zero_agreed": ("zero", "agreed", proportion),
    "zero_error": ("zero", "bias", mean),
    "joint_covered": ("joint", "coverage", proportion),
    "band_covered": ("band", "coverage", proportion),
    "shape_covered": ("band", "shape_coverage", proportion),
    "band_width": ("band", "width", median),
    "curve_error": ("curve", "error", median),
    "edf": ("curve", "edf", mean),
    "basis_size": ("curve", "basis_size", median),
    "unweighted_covered": ("unweighted", "coverage", proportion),
    "unweighted_error": ("unweighted", "bias", mean),
    "symmetric_error": ("symmetric", "bias", mean),
    "default_error": ("default", "rmse", root_mean_square),
    **{f"{corr}_error": (corr, "rmse", root_mean_square) for corr in STRUCTURES},
    **{
        f"{target}_covered": (target, "coverage", proportion)
        for target in ("linear_effect", "index_effect", "zero_effect", "means")
    },
    "prediction_covered": ("prediction", "coverage", mean),
    "flat": ("flat", "rejected", proportion),
    "straight": ("straight", "rejected", proportion),
    "paired_curve_error": ("curve", "paired_error", median),
    "paired_beta_length": ("beta", "paired_length", median),
}
# Here a failure counts against the method, instead of being left out.
SUCCESSES = ("coverage", "shape_coverage", "power")


def write_summary(replications_path: Path | str, output: Path | str) -> None:
    summarise(pd.read_csv(replications_path)).to_csv(output, index=False)


def summarise(replications: pd.DataFrame) -> pd.DataFrame:
    """One row for each measure. `failed` of the `reps` replications that sought it found none."""
    rows = []
    table = pd.concat([replications, _beside_oracle(replications)])
    for labels, group in table.groupby(["design", "method"], sort=False):
        if labels[1] == RIVALS:
            rows += [(*labels, *row) for row in _beside_rivals(group)]
            continue
        for target, measure, summary, used, sought in measures(str(labels[0]), group):
            result = summary(used["value"].to_numpy(float)) if len(used) else (math.nan, math.nan)
            rows.append((*labels, target, measure, *result, len(sought), sought.isna().sum()))
    return pd.DataFrame(rows, columns=COLUMNS)


def measures(
    design: str, replications: pd.DataFrame
) -> Iterator[tuple[str, str, Summary, pd.DataFrame, pd.Series]]:
    """Each target and measure of one method, its summary, the rows that count, and all values."""
    records = dict(iter(replications.groupby("record")[["rep", "value"]]))
    for record, (target, measure, summary) in (MEASURES | _own(design)).items():
        if (rows := records.get(record)) is not None:
            used = rows.fillna(0.0) if measure in SUCCESSES else rows.dropna()
            yield target, measure, summary, used, rows["value"]


def _beside_rivals(replications: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    """A length is a median. Where a replication failed, nothing is covered."""
    reps = replications["rep"].nunique()
    records = dict(iter(replications.dropna().groupby("record", sort=False)["value"]))
    for record, values in records.items():
        target, _, heading = str(record).partition(UNDER)
        if heading.endswith(UNIT):
            continue
        lost, used = reps - len(values), values.to_numpy(float)
        if (units := records.get(f"{record}{UNIT}")) is not None:
            used = _in_units(used, units.to_numpy(float))
        used = np.append(used, np.zeros(lost)) if "cover" in heading.lower() else used
        yield target, heading, *(median if "length" in heading.lower() else mean)(used), reps, lost


def _in_units(values: Values, units: Values) -> Values:
    """Terms whose mean is the ratio of the two means, and whose spread gives that ratio's error.

    A mean of the ratios would show a bias where there is none: a large estimate often comes with a
    large standard error.
    """
    ratio = values.mean() / units.mean()
    return np.asarray(ratio + (values - ratio * units) / units.mean())


def _own(design: str) -> dict[str, tuple[str, str, Summary]]:
    summaries: dict[str, Summary] = {"mean": mean, "median": median, "proportion": proportion}
    added = getattr(load_design(design), "MEASURES", {})
    return {key: (own.target, own.measure, summaries[own.summary]) for key, own in added.items()}


def _beside_oracle(replications: pd.DataFrame) -> pd.DataFrame:
    """Every method's records again, in just the replications that gam was given."""
    given = replications.loc[replications["method"] == ORACLE, ["design", "rep"]].drop_duplicates()
    paired = replications[replications["record"].isin(PAIRED)].merge(given)
    return paired.assign(record="paired_" + paired["record"].astype(str))
