"""Bands that allow for few subjects, and for the biases that no resample shows."""

import numpy as np

from blockel.inference.bands import Curves, Limits
from blockel.kernels.layout import Floats
from blockel.stable.bias import search_bias, smoothing_bias

# A band allows for a penalty one standard error lighter than the best.
REML_RISE = 1.0


def studentised_limits(curves: Curves, level: float) -> Limits:
    """Bands whose width follows the error at each point, smoothing bias included."""
    errors = _for_few_subjects(curves)
    errors += _drawn(
        curves, smoothing_bias(curves.at, REML_RISE, range(len(curves.at.estimate.curves)))
    )
    errors += _drawn(curves, search_bias(curves.at))
    spread = np.sqrt(np.mean(errors**2, axis=0))
    ratios = np.abs(errors) / spread
    point, whole = (np.quantile(values, level) * spread for values in (ratios, ratios.max(axis=1)))
    centre = curves.estimate
    return centre - point, centre + point, centre - whole, centre + whole


def _for_few_subjects(curves: Curves) -> Floats:
    """The deviations with the subjects' leverage restored, and with the tails of Student's t."""
    at, size = curves.at, len(curves.to_curve)

    def variance(covariance: Floats) -> Floats:
        return ((covariance[:size, :size] @ curves.to_curve) * curves.to_curve).sum(axis=0)

    before = variance(at.influence.T @ at.influence)
    after = variance(at.deletion_influence.T @ at.deletion_influence)
    # Where few rows lie, their residuals can be small by luck.
    after = np.maximum(after, variance(at.dispersion * at.inverse))
    df = at.n_blocks - 1
    scales = np.sqrt(df / curves.generator.chisquare(df, (len(curves.deviations), 1)))
    return curves.deviations * np.sqrt(after / before) * scales


def _drawn(curves: Curves, bias: Floats) -> Floats:
    multipliers = curves.generator.normal(size=(len(curves.deviations), len(bias)))
    return multipliers @ (bias[:, : len(curves.to_curve)] @ curves.to_curve)
