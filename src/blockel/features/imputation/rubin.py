"""Rubin's rules. The first axis of each argument runs over the copies.

Copies from one chain are alike, so they are `worth` fewer independent ones than their number.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from blockel.estimation.matrices import precision
from blockel.inference.delta import Answers
from blockel.inference.outcomes import Test
from blockel.panel import Floats


def allowance(count: int, worth: float) -> float:
    """What the copies' sum of squares adds to a variance.

    Their mean square lacks 1 / `worth` of the true spread, and their mean strays by as much.
    """
    return (worth + 1) / (worth - 1) / count


def between(estimates: Floats, worth: float) -> Floats:
    """Deviations whose sums of squares and products are the covariance that the copies add."""
    return (estimates - estimates.mean(axis=0)) * allowance(len(estimates), worth) ** 0.5


class Pooled(NamedTuple):
    """With Barnard and Rubin's degrees of freedom, and the fraction of missing information."""

    estimate: Floats
    std_error: Floats
    df: Floats
    missing_information: Floats

    @classmethod
    def of(cls, estimates: Floats, errors: Floats, complete_df: float, worth: float) -> "Pooled":
        added = (between(estimates, worth) ** 2).sum(axis=0)
        total = np.mean(errors**2, axis=0) + added
        share = np.minimum(added / np.maximum(total, 1e-300), 1 - 1e-9)
        observed = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
        df = 1 / (share**2 / (worth - 1) + 1 / observed)
        return cls(estimates.mean(axis=0), np.sqrt(total), df, share + 2 * (1 - share) / (df + 3))

    def answers(self, level: float) -> Answers:
        value, errors = self.estimate, self.std_error
        reach = errors * special.stdtrit(self.df, (1 + level) / 2)
        ratios = np.abs(value) / np.where(errors > 0, errors, np.nan)
        p_values = 2 * special.stdtr(self.df, -ratios)
        return Answers(value, errors, value - reach, value + reach, p_values)


def joint_test(estimates: Floats, covariances: Floats, complete_df: float, worth: float) -> Test:
    """That several means are zero, by D1 of Li, Raghunathan and Rubin (1991)."""
    mean, deviations = estimates.mean(axis=0), between(estimates, worth)
    size, inverse = len(mean), precision(covariances.mean(axis=0))
    rise = np.vdot(deviations @ inverse, deviations) / size
    statistic, spent = mean @ inverse @ mean / (1 + rise), size * (worth - 1)
    odds = 1 / max(rise, 1e-9)
    df = 4 + (spent - 4) * (1 + (1 - 2 / spent) * odds) ** 2
    df = df if spent > 4 else spent * (1 + 1 / size) * (1 + odds) ** 2 / 2
    # No more than the complete data would have, in the manner of Barnard and Rubin.
    df = 1 / (1 / df + (1 + rise) / complete_df)
    return Test(float(statistic), size, float(special.fdtrc(size, df, statistic / size)))


def combined_test(tests: list[Test], worth: float) -> Test:
    """From p-values alone, by D2 of Li, Meng, Raghunathan and Rubin (1991) with one degree."""
    statistics = special.chdtri(1, [test.p_value for test in tests])
    rise = max((between(np.sqrt(statistics), worth) ** 2).sum(), 1e-9)
    statistic = np.maximum(statistics.mean() - (worth + 1) / (worth - 1) * rise, 0) / (1 + rise)
    p_value = special.fdtrc(1, (worth - 1) * (1 + 1 / rise) ** 2, statistic)
    return Test(float(statistic), 1, float(p_value), all(test.converged for test in tests))
