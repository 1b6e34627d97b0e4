"""What the features share that stand outside an ordinary fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from blockel.errors import FitError
from blockel.inference.predictor import Points
from blockel.panel import Floats, Panel

if TYPE_CHECKING:
    from blockel.arrays import PanelFit

# `blockel.arrays.fit_panel`, with the user's options as its defaults.
Fitter = Callable[..., "PanelFit"]
# Harrell's quantiles for the knots of a `natural_spline`.
THREE_KNOTS, FIVE_KNOTS = (0.1, 0.5, 0.9), (0.05, 0.275, 0.5, 0.725, 0.95)


class Wrapped:
    """Stands in for a `PanelFit`, and leaves to `inner` whatever it does not change.

    `derived` are the positions of the weights that are no coefficients of `inner`, and `unspent`
    is how many fewer parameters it has than weights.
    """

    inner: "PanelFit"
    derived: list[int]
    unspent: int

    def __getattr__(self, name: str) -> Any:
        if name == "inner" or name.startswith("__"):  # A pickle is being opened.
            raise AttributeError(name)
        return getattr(self.inner, name)


def linear_fit(fit: Fitter, panel: Panel, columns: Floats, offset: Floats, corr: str) -> "PanelFit":
    """A GEE without a curve for the same rows. `columns` hold the constant."""
    plain = replace(panel, linear=columns, index=columns[:, :0], offset=offset, curve_terms=())
    # Beside a few huge counts, the equations under a correlation may have no root.
    for tried in dict.fromkeys((corr, "independence")):
        if (found := fit(plain, corr=tried, method="stable-bel", basis_size=None)).converged:
            return found
    raise FitError(
        "A linear fit that select(...), lags(...), shrink= or signs= needs did not converge. "
        "Some columns may predict the response perfectly."
    )


def slopes(fit: "PanelFit", number: int) -> Floats:
    """Of one curve, at each row."""
    panel, curve = fit.panel, fit.curves[number]
    move = np.zeros(len(fit.coefficients))
    move[list(curve.positions)] = fit.coefficients[list(curve.positions)]
    step = 1e-4 * np.ptp(curve.index_range)
    below, above = (
        fit.predictor(Points(panel.linear, index, panel.offset, panel.curves), False)[0]
        for index in (panel.index + side * step * move[panel.linear.shape[1] :] for side in (-1, 1))
    )
    return (above - below) / (2 * step)


def natural_spline(values: Floats, knots: Floats) -> Floats:
    """A column for each knot: the constant, the line, and then the bends."""
    cubes = np.maximum(values[:, None] - knots, 0.0) ** 3
    parts = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
    return np.column_stack((np.ones(len(values)), values, parts[:, :-1] - parts[:, -1:]))


def span(columns: Floats) -> Floats:
    """Orthonormal columns that span these."""
    lengths = np.linalg.norm(columns, axis=0)
    scaled = columns[:, lengths > 0] / lengths[lengths > 0]
    vectors, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    return vectors[:, sizes > 1e-9 * sizes[0]]
