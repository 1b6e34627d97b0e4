"""The distribution that a statistic is compared with."""

import math
from dataclasses import dataclass

from scipy import special


@dataclass(frozen=True)
class Reference:
    """`scale` times `df` times an F variable; by default, chi-square on `df` degrees of freedom."""

    df: int
    scale: float = 1.0
    denominator_df: float = math.inf

    def critical_value(self, level: float) -> float:
        return self.statistic_at(1 - level)

    def statistic_at(self, p_value: float) -> float:
        """The inverse of `p_value`, exact for small ones too."""
        if math.isinf(self.denominator_df):
            return self.scale * float(special.chdtri(self.df, p_value))
        share = float(special.betaincinv(self.denominator_df / 2, self.df / 2, p_value))
        return self.scale * self.denominator_df * (1 / max(share, 1e-300) - 1)

    def p_value(self, statistic: float) -> float:
        if math.isinf(self.denominator_df):
            return float(special.chdtrc(self.df, statistic / self.scale))
        return float(special.fdtrc(self.df, self.denominator_df, statistic / self.scale / self.df))
