"""The delta method: the uncertainty of any smooth function of the estimate, from its gradient."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from blockel import moved
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats


class Estimand(NamedTuple):
    """Smooth functions of the estimate, such as effects, with a row of `gradient` for each."""

    value: Floats
    gradient: Floats

    @classmethod
    def stacked(cls, parts: Iterable["Estimand"]) -> "Estimand":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def less(self, other: "Estimand") -> "Estimand":
        return Estimand(self.value - other.value, self.gradient - other.gradient)

    def mapped(self, value: Floats, slope: Floats) -> "Estimand":
        """After a function of each, which has this value and this slope there."""
        return Estimand(value, slope[:, None] * self.gradient)


class Answers(NamedTuple):
    """For each of some estimands. The test is of zero."""

    estimate: Floats
    std_error: Floats
    lower: Floats
    upper: Floats
    p_value: Floats


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Of the estimate, in the solver's coordinates."""

    covariance: Floats

    def errors(self, gradients: Floats) -> tuple[Floats, Floats]:
        """For each row of `gradients`, the standard error and its degrees of freedom."""
        return np.sqrt(variances(self.covariance, gradients)), np.full(len(gradients), np.inf)

    def answers(self, estimand: Estimand, level: float) -> Answers:
        value, (errors, df) = estimand.value, self.errors(estimand.gradient)
        reach = errors * special.stdtrit(df, (1 + level) / 2)
        ratios = np.abs(value) / np.where(errors > 0, errors, np.nan)
        return Answers(value, errors, value - reach, value + reach, 2 * special.stdtr(df, -ratios))


def sandwich_uncertainty(at: Linearisation) -> Uncertainty:
    return Uncertainty(at.influence.T @ at.influence)


def variances(covariance: Floats, gradients: Floats) -> Floats:
    return np.maximum(((gradients @ covariance) * gradients).sum(axis=1), 0.0)


__getattr__ = moved.forwarding(__name__)
