"""Innovations under the mixed and the unstructured correlation.

An innovation is what a visit adds to the earlier ones, so it needs nothing from later visits.
"""

import math

from blockel.kernels.algebra import cholesky, forward_solve
from blockel.kernels.jit import entry_point, kernel
from blockel.kernels.layout import Floats, Integers, Model


@kernel
def decay_table(rate: float, gaps: Floats, lags: Floats) -> None:
    """For each gap, how much of the serial part is left."""
    for code in range(len(gaps)):
        lags[code, 0] = math.exp(-rate * gaps[code])


@kernel
def kalman_gains(mixture: Floats, codes: Integers, lags: Floats, gains: Floats) -> None:
    """The filter for a subject effect and a serial part, seen through noise.

    The four rows of `gains` receive the decay, the gain of each part, and 1 / sd of the innovation.
    """
    subject, serial, noise = mixture[0], mixture[1], mixture[2]
    level = shared = drift = 0.0  # The covariance of the two parts, given the earlier visits.
    for j in range(len(codes)):
        decay = lags[codes[j], 0]
        if codes[j] == 0:
            level, shared, drift = subject, 0.0, serial
        else:
            shared, drift = decay * shared, serial + decay * decay * (drift - serial)
        first, second = level + shared, shared + drift
        precision = 1.0 / (first + second + noise)
        gains[0, j], gains[1, j], gains[2, j] = decay, first * precision, second * precision
        gains[3, j] = math.sqrt(precision)
        level -= first * gains[1, j]
        shared -= first * gains[2, j]
        drift -= second * gains[2, j]


@kernel
def decorrelate_mixed(source: Floats, target: Floats, codes: Integers, gains: Floats) -> None:
    level = drift = 0.0
    for j in range(len(codes)):
        if codes[j] == 0:
            level = drift = 0.0
        drift *= gains[0, j]
        surprise = source[j] - level - drift
        level += gains[1, j] * surprise
        drift += gains[2, j] * surprise
        target[j] = gains[3, j] * surprise


@entry_point
def mixed_innovations(
    mixture: Floats, codes: Integers, gaps: Floats, residual: Floats, lags: Floats, out: Floats
) -> None:
    """Four rows of `out` receive the `kalman_gains`, and a fifth the decorrelated residuals."""
    decay_table(mixture[3], gaps, lags)
    kalman_gains(mixture, codes, lags, out)
    decorrelate_mixed(residual, out[4], codes, out)


@kernel
def decorrelate_unstructured(
    model: Model, time: Floats, starts: Integers, source: Floats, target: Floats, factor: Floats
) -> None:
    """Solve with the Cholesky factor of the correlation of each subject's own visits."""
    for i in range(len(starts) - 1):
        first, size = starts[i] - starts[0], starts[i + 1] - starts[i]
        _own_correlation(model, time[starts[i] : starts[i + 1]], factor)
        cholesky(factor, factor, size)
        for k in range(len(source)):
            values = target[k][first:]
            for j in range(size):
                values[j] = source[k, first + j]
            forward_solve(factor, values, size)


@kernel
def _own_correlation(model: Model, time: Floats, own: Floats) -> None:
    visit = 0
    for j in range(len(time)):
        while model.visit_times[visit] < time[j]:
            visit += 1
        k = 0
        for earlier in range(visit + 1):
            if model.visit_times[earlier] == time[k]:
                own[j, k] = model.matrix[visit, earlier]
                k += 1
