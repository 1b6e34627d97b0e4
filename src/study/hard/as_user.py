"""A case as a user would fit it, from a data frame, and what is true of its answers."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from blockel.panel import Floats
from study.hard.case import Case

STEP = 1e-5
# By label: the family, and a factor for the signal. A binary outcome needs twice as much.
FAMILIES = {"Gaussian": ("gaussian", 1), "binary": ("binomial", 2), "counts": ("poisson", 1)}


def as_frame(case: Case) -> tuple[pd.DataFrame, list[str], list[str]]:
    """With the names of the linear and the index columns. The others are y, id and time."""
    panel = case.panel
    linear, index = pd.DataFrame(panel.linear), pd.DataFrame(panel.index)
    linear, index = linear.add_prefix("x"), index.add_prefix("z")
    subject = np.repeat(panel.subjects, np.diff(panel.starts))
    data = linear.join(index).assign(y=panel.response, id=subject, time=panel.time)
    return data, list(linear.columns), list(index.columns)


def true_mean(case: Case, data: pd.DataFrame) -> Floats:
    (beta, alpha, eta, *_), values = case.truth, data.to_numpy(float)
    predictor = values[:, : len(beta)] @ beta + eta(values[:, len(beta) :][:, : len(alpha)] @ alpha)
    if case.family == "gaussian":
        return predictor
    return special.expit(predictor) if case.family == "binomial" else np.exp(predictor)


def true_effect(case: Case, data: pd.DataFrame, name: str) -> float:
    is_binary = data[name].isin([0, 1]).all()
    low, high = (0, 1) if is_binary else (data[name] - STEP, data[name] + STEP)
    before, after = (true_mean(case, data.assign(**{name: value})) for value in (low, high))
    return float(np.mean((after - before) / (high - low)))


def holds(table: pd.DataFrame, true: ArrayLike, prefix: str = "") -> Floats:
    lower, upper = (table[prefix + end].to_numpy() for end in ("lower", "upper"))
    return np.asarray((lower <= np.asarray(true)) & (np.asarray(true) <= upper), float)
