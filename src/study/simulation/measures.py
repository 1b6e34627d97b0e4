"""Summaries of replications, each with its Monte Carlo standard error."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]
Summary = Callable[[Values], tuple[float, float]]


def mean(values: Values) -> tuple[float, float]:
    spread = values.std(ddof=1) if len(values) > 1 else math.nan
    return float(values.mean()), float(spread / math.sqrt(len(values)))


def proportion(values: Values) -> tuple[float, float]:
    share = float(values.mean())
    return share, math.sqrt(share * (1 - share) / len(values))


def root_mean(squares: Values) -> tuple[float, float]:
    """The root of a mean, with its error by the delta method."""
    value, error = mean(squares)
    return math.sqrt(value), error / (2 * math.sqrt(value)) if value > 0 else 0.0


def quantile(share: float) -> Summary:
    """The error is a quarter of the span of two binomial standard errors to each side."""

    def summarise(values: Values) -> tuple[float, float]:
        reach = 2 * math.sqrt(share * (1 - share) / len(values))
        low, value, high = np.quantile(values, np.clip([share - reach, share, share + reach], 0, 1))
        return float(value), float(high - low) / 4

    return summarise
