"""Elementary functions from arithmetic alone. Each C library rounds its own in another way."""

import math

import numpy as np

from blockel.kernels.jit import kernel

_LN2 = 0.6931471805599453
_NO_FRACTIONS = 1.5 * 2.0**52
_EXP = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ARTANH = tuple(1 / power for power in range(23, 0, -2))
_SINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(23, 0, -2))


@kernel
def nearest(value: float) -> tuple[float, int]:
    """The nearest whole number, and an integer that ends in its bits. This vectorises."""
    shifted = np.float64(value + _NO_FRACTIONS)
    return shifted - _NO_FRACTIONS, shifted.view(np.int64)  # type: ignore[return-value]


@kernel
def exponential(value: float) -> float:
    """To 13 digits, in a form that vectorises."""
    value = min(max(value, -300.0), 300.0)
    power, bits = nearest(value * (1 / _LN2))
    rest = value - power * _LN2
    # The even and the odd terms apart, so that neither waits for the other.
    square, even, odd = rest * rest, _EXP[0], 0.0
    for k in range(1, len(_EXP), 2):
        odd, even = odd * square + _EXP[k], even * square + _EXP[k + 1]
    return (even + rest * odd) * np.int64((bits + 1023) << 52).view(np.float64)


@kernel
def logarithm(value: float) -> float:
    """Of a positive number."""
    fraction, power = math.frexp(value)
    if fraction < 0.7:
        fraction, power = 2 * fraction, power - 1
    return power * _LN2 + 2 * _odd_series(_ARTANH, (fraction - 1) / (fraction + 1))


@kernel
def tangent(angle: float) -> float:
    """Within a right angle of zero."""
    return _odd_series(_SINE, angle) / _odd_series(_SINE, math.pi / 2 - abs(angle))


@kernel
def _odd_series(coefficients: tuple[float, ...], value: float) -> float:
    series = 0.0
    for coefficient in coefficients:
        series = series * (value * value) + coefficient
    return series * value
