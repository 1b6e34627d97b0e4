"""Rubin's rules. The first axis of each argument runs over the copies."""

from typing import NamedTuple

import numpy as np
from scipy import special

from blockel.estimation.matrices import precision
from blockel.inference.delta import Answers
from blockel.inference.outcomes import Test
from blockel.panel import Floats


class Pooled(NamedTuple):
    """With Barnard and Rubin's degrees of freedom, and the fraction of missing information."""

    estimate: Floats
    std_error: Floats
    df: Floats
    missing_information: Floats

    @classmethod
    def of(cls, estimates: Floats, errors: Floats, complete_df: float) -> "Pooled":
        count = len(estimates)
        between = (1 + 1 / count) * estimates.var(axis=0, ddof=1)
        total = np.mean(errors**2, axis=0) + between
        share = np.minimum(between / np.maximum(total, 1e-300), 1 - 1e-9)
        observed = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
        df = 1 / (share**2 / (count - 1) + 1 / observed)
        return cls(estimates.mean(axis=0), np.sqrt(total), df, share + 2 * (1 - share) / (df + 3))

    def answers(self, level: float) -> Answers:
        value, errors = self.estimate, self.std_error
        reach = errors * special.stdtrit(self.df, (1 + level) / 2)
        ratios = np.abs(value) / np.where(errors > 0, errors, np.nan)
        p_values = 2 * special.stdtr(self.df, -ratios)
        return Answers(value, errors, value - reach, value + reach, p_values)


def joint_test(estimates: Floats, covariances: Floats, complete_df: float) -> Test:
    """That several means are zero, by D1 of Li, Raghunathan and Rubin (1991)."""
    (count, size), inverse = estimates.shape, precision(covariances.mean(axis=0))
    rise = (1 + 1 / count) * np.trace(np.cov(estimates.T) @ inverse) / size
    statistic, spent = (
        estimates.mean(axis=0) @ inverse @ estimates.mean(axis=0) / (1 + rise),
        size * (count - 1),
    )
    odds = 1 / max(rise, 1e-9)
    df = 4 + (spent - 4) * (1 + (1 - 2 / spent) * odds) ** 2
    df = df if spent > 4 else spent * (1 + 1 / size) * (1 + odds) ** 2 / 2
    # No more than the complete data would have, in the manner of Barnard and Rubin.
    df = 1 / (1 / df + (1 + rise) / complete_df)
    return Test(float(statistic), size, float(special.fdtrc(size, df, statistic / size)))


def combined_test(tests: list[Test]) -> Test:
    """From p-values alone, by D2 of Li, Meng, Raghunathan and Rubin (1991) with one degree."""
    count, statistics = len(tests), special.chdtri(1, [test.p_value for test in tests])
    rise = max((1 + 1 / count) * np.sqrt(statistics).var(ddof=1), 1e-9)
    statistic = np.maximum(statistics.mean() - (count + 1) / (count - 1) * rise, 0) / (1 + rise)
    p_value = special.fdtrc(1, (count - 1) * (1 + 1 / rise) ** 2, statistic)
    return Test(float(statistic), 1, float(p_value), all(test.converged for test in tests))
