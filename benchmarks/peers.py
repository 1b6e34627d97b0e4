"""statsmodels, geepack and mgcv. They are given the true index, so they do less work."""

import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

from benchmarks.common import BASIS_SIZE, DATA, frame, seconds
from blockel.estimation import splines


def known_index(table: pd.DataFrame) -> pd.DataFrame:
    """The linear columns, and the spline basis at the true index."""
    index = table[["z1", "z2", "z3"]].to_numpy() @ np.array(DATA["alpha"])
    basis = splines.basis((index - index.min()) / np.ptp(index), BASIS_SIZE)
    return table[["x1", "x2", "x3"]].join(pd.DataFrame(basis).add_prefix("b"))


def statsmodels_seconds(table: pd.DataFrame) -> float:
    y, columns, groups = (v.to_numpy() for v in (table["y"], known_index(table), table["subject"]))

    def fit() -> object:
        correlation = sm.cov_struct.Autoregressive(grid=True)
        return sm.GEE(
            y, columns, groups, family=sm.families.Poisson(), cov_struct=correlation
        ).fit()

    return seconds(fit)


def formula_seconds(table: pd.DataFrame) -> float:
    """The same fit from a formula and a data frame."""
    columns = known_index(table)
    data, formula = columns.join(table[["y", "subject"]]), f"y ~ 0 + {' + '.join(columns)}"

    def fit() -> object:
        correlation = sm.cov_struct.Autoregressive(grid=True)
        return sm.GEE.from_formula(
            formula, "subject", data, family=sm.families.Poisson(), cov_struct=correlation
        ).fit()

    return seconds(fit)


def yardstick() -> float:
    """Seconds for one small statsmodels fit, now: the machine's speed varies."""
    return statistics.median(statsmodels_seconds(frame(rep=rep)) for rep in range(5))


def geepack_seconds(tables: list[pd.DataFrame]) -> float | None:
    return _r_seconds("geepack.R", [known_index(t).join(t[["y", "subject"]]) for t in tables])


def bam_seconds(table: pd.DataFrame, formula: str) -> float | None:
    return _r_seconds("bam.R", [table], formula)


def _r_seconds(script: str, tables: list[pd.DataFrame], *arguments: str) -> float | None:
    """The median over the tables; None where R or the script's package is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{k}.csv" for k in range(len(tables))]
        for table, path in zip(tables, paths, strict=True):
            table.to_csv(path, index=False)
        command = ["Rscript", str(Path(__file__).with_name(script)), *arguments, *paths]
        done = subprocess.run(command, capture_output=True, text=True)
    if "there is no package" in done.stderr:
        return None
    done.check_returncode()
    return statistics.median(map(float, done.stdout.split()))
