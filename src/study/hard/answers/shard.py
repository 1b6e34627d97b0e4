"""Fit replications as a user would, from a formula, and judge the answers against the truth."""

import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import blockel
from blockel.errors import BlockelError
from blockel.panel import Floats
from study.hard.case import Case
from study.hard.generate import generate
from study.hard.rows import write_rows
from study.simulation.plan import Settings

EFFECTS = {"linear_effect": "x0", "index_effect": "z0", "zero_effect": None}
RECORDS = (*(f"{name}_covered" for name in (*EFFECTS, "prediction", "means")), "flat", "straight")
# Where the adjusted mean is judged, as quantiles of the first index column.
QUANTILES = np.linspace(0.05, 0.95, 4)
STEP = 1e-5


def write_shard(settings: Settings, output: Path | str) -> None:
    reps = range(settings["first"], settings["stop"])
    write_rows(settings, {rep: replicate(settings, rep) for rep in reps}, output)


def replicate(settings: Settings, rep: int) -> dict[str, float]:
    """What was sought and not found is NaN."""
    case, level = generate(settings["design"], settings["seed"], rep), settings["level"]
    row = {"subjects": case.panel.n_subjects, "rows": case.panel.n_rows}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", blockel.BlockelWarning)
            return row | {"converged": 1} | _record(case, level)
    except BlockelError:
        return row | {"converged": 0} | dict.fromkeys(RECORDS, math.nan)


def _record(case: Case, level: float) -> dict[str, float]:
    panel = case.panel
    linear, index = (pd.DataFrame(part) for part in (panel.linear, panel.index))
    linear, index = linear.add_prefix("x"), index.add_prefix("z")
    subject = np.repeat(panel.subjects, np.diff(panel.starts))
    data = linear.join(index).assign(y=panel.response, id=subject, time=panel.time)
    formula = f"y ~ {' + '.join(linear)} + si({', '.join(index)})"
    fit = blockel.fit(formula, data, "id", "time", family=case.family, corr=case.corr)

    columns = [name or index.columns[-1] for name in EFFECTS.values()]
    effects, true = fit.effects(level, columns), [_effect(case, data, name) for name in columns]
    row = {f"{name}_covered": x for name, x in zip(EFFECTS, _holds(effects, true), strict=True)}
    predicted = fit.predict(interval=True, level=level)
    row["prediction_covered"] = _holds(predicted, _mean(case, data)).mean()
    grid = data["z0"].quantile(QUANTILES).tolist()
    true = [_mean(case, data.assign(z0=value)).mean() for value in grid]
    row["means_covered"] = _holds(fit.means("z0", None, grid, level), true, "simultaneous_").min()
    for name, shape in (("flat", "flat"), ("straight", "linear")):
        row[name] = int(fit.test_curve(shape)["p_value"] <= 1 - level)
    return row


def _mean(case: Case, data: pd.DataFrame) -> Floats:
    (beta, alpha, eta, *_), values = case.truth, data.to_numpy(float)
    predictor = values[:, : len(beta)] @ beta + eta(values[:, len(beta) :][:, : len(alpha)] @ alpha)
    if case.family == "gaussian":
        return predictor
    return special.expit(predictor) if case.family == "binomial" else np.exp(predictor)


def _effect(case: Case, data: pd.DataFrame, name: str) -> float:
    is_binary = data[name].isin([0, 1]).all()
    low, high = (0, 1) if is_binary else (data[name] - STEP, data[name] + STEP)
    before, after = (_mean(case, data.assign(**{name: value})) for value in (low, high))
    return float(np.mean((after - before) / (high - low)))


def _holds(table: pd.DataFrame, true: Floats | list[float], prefix: str = "") -> Floats:
    return ((table[f"{prefix}lower"] <= true) & (true <= table[f"{prefix}upper"])).to_numpy(float)
