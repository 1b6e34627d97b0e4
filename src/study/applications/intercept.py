"""The source's design, if its first covariate were an intercept.

The level of the curve and that coefficient then cannot be told apart, so a convention must split
them. The usual one centres the curve over the rows. A pseudo-inverse, or a tiny ridge, instead
takes the shortest solution.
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
TABLES = {"summary": ["family", "n", "rho", "convention", "measure"]}

CONVENTIONS = ("centred", "shortest")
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
        found = np.reshape([*_replications(config, settings, design["replications"])], (-1, 2, 2))
        for convention, (estimates, reach) in zip(
            CONVENTIONS, found.transpose(1, 2, 0), strict=True
        ):
            measures = dict(_measures(estimates - first, reach, printed.get((family, n, rho))))
            measures["failed"] = design["replications"] - len(found), np.nan
            rows += [(family, n, rho, convention, name, *pair) for name, pair in measures.items()]
    return {"summary": pd.DataFrame(rows, columns=[*TABLES["summary"], "value", "mcse"])}


def _measures(
    errors: np.ndarray, reach: np.ndarray, printed: str | None
) -> Iterator[tuple[str, tuple[float, float]]]:
    yield "rmse", (rmse := root_mean(errors**2))
    yield "coverage", proportion(1.0 * (np.abs(errors) <= reach))
    yield "length", mean(2 * reach)
    if printed:
        labels = {"table": "accuracy", "method": PUBLISHED_METHOD, "measure": "rmse"}
        row = {**labels, "printed": printed, "value": rmse[0], "mcse": rmse[1], "reps": len(errors)}
        verdict = judge(row, [], THEIR_REPLICATIONS, STANDARD_ERRORS).verdict
        yield "printed", (float(printed), np.nan)
        yield "reproduced", (int(verdict == REPRODUCED), np.nan)


def _replications(
    config: Mapping[str, Any], settings: dict[str, Any], count: int
) -> Iterator[np.ndarray]:
    """Of each fit that converged, by convention: the estimate, and half its interval's length."""
    basis = config["fitting"]["basis_sizes"], config["fitting"]["criterion"]
    for rep in range(count):
        try:
            panel = generate(settings, rep)
            fits = fit_correlations(
                panel, settings["family"], None, [CORRELATION], "gee-wald", *basis
            )
            if (fit := fits[CORRELATION]).converged:
                shares = Estimand.stacked([centred_share(fit), shortest_share(fit)])
                estimate, _, _, upper, *_ = fit.answers(shares, config["level"])
                yield np.column_stack((estimate, upper - estimate))
        except BlockelError:
            continue


def centred_share(fit: PanelFit) -> Estimand:
    """The mean of the fitted curve over the rows."""
    return _weighted(fit, fit.panel.index, np.full(fit.panel.n_rows, 1 / fit.panel.n_rows))


def shortest_share(fit: PanelFit) -> Estimand:
    """The sum of the curve's K spline coefficients, over K + 1."""
    direction = fit.coefficients[fit.panel.linear.shape[1] :]
    index = np.outer(np.linspace(*fit.index_range, len(_GRID)), direction)
    return _weighted(fit, index, _weights(fit.basis_size))


def _weighted(fit: PanelFit, index: np.ndarray, weights: np.ndarray) -> Estimand:
    zeros = np.zeros((len(index), fit.panel.linear.shape[1]))
    curve = fit.estimand(Points(zeros, index, zeros.sum(axis=1), fit.panel.curves), held=False)
    return Estimand(weights[None] @ curve.value, weights[None] @ curve.gradient)


@cache
def _weights(size: int) -> np.ndarray:
    """From the curve on the grid. The basis has its end knots repeated, as is usual."""
    knots = np.pad(np.linspace(0, 1, size - 2), 3, mode="edge")
    return np.linalg.pinv(BSpline.design_matrix(_GRID, knots, 3).toarray()).sum(axis=0) / (size + 1)
