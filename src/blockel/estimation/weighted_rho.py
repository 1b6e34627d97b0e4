"""The moment estimates of rho that the solver makes, for rows with sampling or dropout weights.

A pair of visits counts by the weight of the later one, which is 1 over the chance of seeing both.
"""

import numpy as np

from blockel.estimation.sample import Sample
from blockel.kernels.correlation import HIGHEST_RHO, solve_ar1
from blockel.kernels.layout import Floats, Model
from blockel.panel import earlier_sums


def weighted_rho(
    sample: Sample, corr: str, model: Model, residual: Floats, weights: Floats
) -> float:
    rows, squared = sample.rows, residual**2
    dispersion = weights @ squared / weights.sum()
    if corr == "ar1":
        partners = (rows.gap_code > 0).astype(float)
        others, other_squares = partners * np.roll(residual, 1), partners * np.roll(squared, 1)
    else:
        partners, others, other_squares = (
            earlier_sums(values, rows.starts)
            for values in (np.ones_like(residual), residual, squared)
        )
        # Under dropout a subject's size depends on its responses, and must not weigh them.
        if model.confined and sample.dropout is None:
            sizes = np.diff(rows.starts)
            weights = weights / np.repeat(np.maximum(sizes - 1, 1), sizes)
    pairs, squares = weights @ partners, weights @ (partners * squared + other_squares) / 2
    ratio = (
        weights
        @ (residual * others)
        / ((squares if model.confined else pairs * dispersion) + 1e-300)
    )
    if corr == "ar1":
        counts = np.bincount(rows.gap_code, weights).astype(float)
        return solve_ar1(rows.gaps, counts, float(ratio * pairs), 0.5, model.lowest_rho)
    return float(min(max(ratio, model.lowest_rho), HIGHEST_RHO))
