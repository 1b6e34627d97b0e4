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
        if math.isinf(self.denominator_df):
            return self.scale * float(special.chdtri(self.df, 1 - level))
        return self.scale * self.df * float(special.fdtri(self.df, self.denominator_df, level))

    def p_value(self, statistic: float) -> float:
        if math.isinf(self.denominator_df):
            return float(special.chdtrc(self.df, statistic / self.scale))
        return float(special.fdtrc(self.df, self.denominator_df, statistic / self.scale / self.df))
