"""Fit replications as a user would, from a formula, and judge the answers against the truth."""

import math
import warnings
from pathlib import Path

import numpy as np

import blockel
from blockel.errors import BlockelError
from study.hard.as_user import as_frame, holds, true_effect, true_mean
from study.hard.case import Case
from study.hard.generate import generate
from study.hard.rows import write_rows
from study.simulation.plan import Settings

EFFECTS = {"linear_effect": "x0", "index_effect": "z0", "zero_effect": None}
RECORDS = (*(f"{name}_covered" for name in (*EFFECTS, "prediction", "means")), "flat", "straight")
# Where the adjusted mean is judged, as quantiles of the first index column.
QUANTILES = np.linspace(0.05, 0.95, 4)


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
    data, linear, index = as_frame(case)
    formula = f"y ~ {' + '.join(linear)} + si({', '.join(index)})"
    fit = blockel.fit(formula, data, "id", "time", family=case.family, corr=case.corr)

    columns = [name or index[-1] for name in EFFECTS.values()]
    effects, true = fit.effects(level, columns), [true_effect(case, data, name) for name in columns]
    row = {f"{name}_covered": x for name, x in zip(EFFECTS, holds(effects, true), strict=True)}
    predicted = fit.predict(interval=True, level=level)
    row["prediction_covered"] = holds(predicted, true_mean(case, data)).mean()
    grid = data["z0"].quantile(QUANTILES).tolist()
    true = [true_mean(case, data.assign(z0=value)).mean() for value in grid]
    row["means_covered"] = holds(fit.means("z0", None, grid, level), true, "simultaneous_").min()
    for name, shape in (("flat", "flat"), ("straight", "linear")):
        row[name] = int(fit.test_curve(shape)["p_value"] <= 1 - level)
    return row
