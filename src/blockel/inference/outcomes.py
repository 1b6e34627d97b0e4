"""What inference returns."""

from typing import NamedTuple

from blockel.kernels.layout import Floats


class Interval(NamedTuple):
    """A confidence interval. An open end is infinite for beta, and -1 or 1 for alpha."""

    lower: float
    upper: float
    lower_open: bool = False
    upper_open: bool = False
    converged: bool = True


class Test(NamedTuple):
    """A test of values for some coefficients."""

    statistic: float
    df: int
    p_value: float
    converged: bool = True


class Band(NamedTuple):
    """eta on a grid of the index, with pointwise and simultaneous bootstrap bands.

    `failed` of the `resamples` refits did not converge, and are left out.
    """

    index: Floats  # type: ignore[assignment]
    estimate: Floats
    lower: Floats
    upper: Floats
    simultaneous_lower: Floats
    simultaneous_upper: Floats
    resamples: int
    failed: int


class Check(NamedTuple):
    """One assumption, and what the data say of it. The verdict is "ok", "note" or "warning"."""

    name: str
    verdict: str
    p_value: float  # NaN if it is no test.
    message: str
