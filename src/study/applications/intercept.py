"""The source's design, if its first covariate were an intercept.

The level of the curve and that coefficient then cannot be told apart. A solver that takes the
shortest solution, as a pseudo-inverse or a tiny ridge does, gives the coefficient the sum of the K
spline coefficients of the whole level, over K + 1.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline

from blockel.arrays import Estimand, PanelFit, Points, fit_correlations
from blockel.errors import BlockelError
from study.comparison import REPRODUCED, judge
from study.simulation.generate import generate
from study.simulation.measures import mean, proportion, root_mean

DATA = "data/published/accuracy.csv"
SHA256 = "17ea30ab8204f3d2385864f7f41c4db12232d4accab4a3c3125b6e757e66721b"
SETTINGS = [
    "generator",
    "fitting.basis_sizes",
    "fitting.criterion",
    "designs.main.family",
    "designs.main.n",
    "designs.main.rho",
    "designs.main.kappa",
    "designs.main.replications",
]
TABLES = {"summary": ["family", "n", "rho", "measure"]}

CORRELATION, PUBLISHED_METHOD = "ar1", "profile-bel"
# The source's replications, and the standard errors within which a value is reproduced.
THEIR_REPLICATIONS, STANDARD_ERRORS = 200, 3
_GRID = np.linspace(0, 1, 41)


def analyse(config: Mapping[str, Any], data: Path) -> dict[str, pd.DataFrame]:
    """In each cell: the coefficient's error, its Wald interval, and the verdict on the source's."""
    design, rows = config["designs"]["main"], []
    published = pd.read_csv(data, dtype={"printed": str}).query(
        f"method == '{PUBLISHED_METHOD}' and corr == '{CORRELATION}' and target == 'beta1'"
    )
    printed = published.set_index(["family", "n", "rho"])["printed"]
    for family, n, rho in product(design["family"], design["n"], design["rho"]):
        first, *others = config["generator"]["beta"]
        cell = {"family": family, "n": n, "rho": rho, "kappa": max(design["kappa"])}
        settings = {"seed": config["seed"], **config["generator"], **cell}
        settings |= {"beta": others, "intercept": first}
        found = [*_replications(config, settings, design["replications"])]
        errors, reach = (np.reshape(found, (-1, 2)) - [first, 0]).T
        rmse = root_mean(errors**2)
        measures = {
            "rmse": rmse,
            "coverage": proportion(1.0 * (np.abs(errors) <= reach)),
            "length": mean(2 * reach),
            "failed": (design["replications"] - len(found), np.nan),
        }
        if text := printed.get((family, n, rho)):
            row = {"table": "accuracy", "method": PUBLISHED_METHOD, "measure": "rmse"}
            row |= {"printed": text, "value": rmse[0], "mcse": rmse[1], "reps": len(found)}
            verdict = judge(row, [], THEIR_REPLICATIONS, STANDARD_ERRORS).verdict
            measures |= {"printed": (float(text), np.nan)}
            measures |= {"reproduced": (int(verdict == REPRODUCED), np.nan)}
        rows += [(family, n, rho, name, *pair) for name, pair in measures.items()]
    return {"summary": pd.DataFrame(rows, columns=[*TABLES["summary"], "value", "mcse"])}


def _replications(
    config: Mapping[str, Any], settings: dict[str, Any], count: int
) -> Iterator[tuple[float, float]]:
    """The estimate and half the length of its interval, of each fit that converged."""
    basis = config["fitting"]["basis_sizes"], config["fitting"]["criterion"]
    for rep in range(count):
        try:
            panel = generate(settings, rep)
            fits = fit_correlations(
                panel, settings["family"], None, [CORRELATION], "gee-wald", *basis
            )
            if (fit := fits[CORRELATION]).converged:
                estimate, _, _, upper, *_ = fit.answers(shortest_share(fit), config["level"])
                yield float(estimate[0]), float(upper[0] - estimate[0])
        except BlockelError:
            continue


def shortest_share(fit: PanelFit) -> Estimand:
    """What the intercept gets of the fitted level."""
    panel, direction = fit.panel, fit.coefficients[fit.panel.linear.shape[1] :]
    index = np.outer(np.linspace(*fit.index_range, len(_GRID)), direction)
    zeros = np.zeros((len(_GRID), panel.linear.shape[1]))
    curve = fit.estimand(Points(zeros, index, zeros.sum(axis=1), panel.curves), held=False)
    weights = _weights(fit.basis_size)[None]
    return Estimand(weights @ curve.value, weights @ curve.gradient)


@cache
def _weights(size: int) -> np.ndarray:
    """From the curve on the grid. The basis has its end knots repeated, as is usual."""
    knots = np.pad(np.linspace(0, 1, size - 2), 3, mode="edge")
    return np.linalg.pinv(BSpline.design_matrix(_GRID, knots, 3).toarray()).sum(axis=0) / (size + 1)
