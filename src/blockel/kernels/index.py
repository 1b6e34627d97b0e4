"""The single index and the spline on it."""

import numpy as np

from blockel.kernels.algebra import add_scaled, clear
from blockel.kernels.elementary import nearest
from blockel.kernels.jit import kernel
from blockel.kernels.lanes import lane, larger, load, repeat, smaller, store, times, times_plus
from blockel.kernels.layout import UNSIGNED, Floats, Integers


@kernel
def combine(target: Floats, matrix: Floats, coefficients: Floats, first: int) -> None:
    """Add a linear combination of the variables, from row `first` on."""
    size, count = len(target), len(coefficients)
    for k in range(0, count - 2, 3):  # Three at a time, to go over the target less often.
        a, b, c = matrix[k][first:], matrix[k + 1][first:], matrix[k + 2][first:]
        ca, cb, cc = coefficients[k], coefficients[k + 1], coefficients[k + 2]
        for j in range(size):
            target[j] += ca * a[j] + cb * b[j] + cc * c[j]
    for k in range(count - count % 3, count):
        add_scaled(target, coefficients[k], matrix[k][first:], size)


@kernel
def extremes(values: Floats) -> tuple[float, float]:
    low = high = values[0]
    lows = highs = repeat(low)
    whole = len(values) - len(values) % 4
    for j in range(0, whole, 4):
        lows, highs = smaller(lows, load(values, j)), larger(highs, load(values, j))
    for k in range(4):
        rest = values[min(whole + k, len(values) - 1)]
        low, high = min(low, lane(lows, k), rest), max(high, lane(highs, k), rest)
    return low, high


@kernel
def choose_pivot(alpha: Floats, pivot: Integers) -> None:
    """Anchor the tangent basis at the largest component, far from where it is singular."""
    largest = 0
    for k in range(len(alpha)):
        if abs(alpha[k]) > abs(alpha[largest]):
            largest = k
    pivot[0] = largest
    pivot[1] = 1 if alpha[largest] > 0 else -1


@kernel
def tangent_basis(alpha: Floats, pivot: Integers, tangent: Floats, first: int) -> None:
    """Orthonormal rows at right angles to alpha, from a Householder reflection.

    They fill the columns from `first` on.
    """
    anchor, sign = pivot[0], pivot[1]
    for row in range(len(alpha) - 1):
        axis, target = row + (row >= anchor), tangent[row][first:]
        share = alpha[axis] / (1.0 + sign * alpha[anchor])
        for k in range(len(alpha)):
            target[k] = -share * alpha[k]
        target[anchor] -= share * sign
        target[axis] += 1.0


@kernel
def span_polynomials(gamma: Floats, pieces: Floats, spans: int, curve: Floats) -> None:
    """The spline as one cubic on each knot span."""
    for span in range(spans):
        clear(curve[span])
        for k in range(len(gamma) - spans + 1):
            for power in range(4):
                curve[span, power] += gamma[span + k] * pieces[k, power]


@kernel
def locate(position: Floats, low: float, scale: float, spans: int, span: Integers) -> None:
    """Replace index values by their place within a knot span."""
    for j in range(len(position)):
        scaled = (position[j] - low) * scale
        start = scaled - 0.5 if scaled > 0.5 else 0.0  # A NaN goes to the first span.
        whole, bits = nearest(start if start < spans - 1.0 else spans - 1.0)
        span[j], position[j] = bits & UNSIGNED, scaled - whole


@kernel
def add_curve(
    predictor: Floats, slope: Floats, position: Floats, span: Integers, curve: Floats
) -> None:
    flat = curve.reshape(curve.size)
    for j in range(len(position)):
        first, t = 4 * span[j] & UNSIGNED, position[j]
        linear, square, cube = flat[first + 1], flat[first + 2], flat[first + 3]
        predictor[j] += flat[first] + t * (linear + t * (square + t * cube))
        slope[j] = linear + t * (2.0 * square + 3.0 * t * cube)


@kernel
def evaluate_basis(
    basis: Floats, position: Floats, span: Integers, weight: Floats, powers: Floats, stride: int
) -> None:
    """The four basis functions that are not zero in each row, times the row's weight.

    `powers` has their coefficients of 1, t, t^2 and t^3, `stride` further on for each span.
    """
    for j in range(len(position)):
        first, t = stride * span[j], repeat(position[j])
        value = load(powers, first + 12)
        for power in (8, 4, 0):
            value = times_plus(value, t, load(powers, first + power))
        store(basis, 4 * j, times(value, repeat(weight[j])))


@kernel
def scatter_basis(design: Floats, lead: Integers, basis: Floats) -> None:
    """Add `evaluate_basis` to the design. Past a basis of under four functions, that adds zero."""
    last = len(design) - 1
    for j in range(len(lead)):
        for k in range(4):
            design[min(lead[j] + k, last) & UNSIGNED, j] += basis[(4 * j + k) & UNSIGNED]


@kernel
def knotted_polynomials(gamma: Floats, pieces: Floats, spans: int, curve: Floats) -> None:
    """As `span_polynomials` for given knots, with a span before the first and after the last."""
    for span in range(spans + 2):
        clear(curve[span])
        first = max(min(span, spans) - 1, 0)
        for k in range(len(gamma) - spans + 1):
            for power in range(4):
                curve[span, power] += gamma[first + k] * pieces[4 * span + k, power]


@kernel
def locate_among(position: Floats, knots: Floats, span: Integers) -> None:
    """Replace index values by their distance from the knot at which their span starts."""
    for j in range(len(position)):
        span[j] = 0
    for k in range(0, len(knots), 4):  # Counting vectorises, which a search would not.
        a, b, c, d = knots[k], _knot(knots, k + 1), _knot(knots, k + 2), _knot(knots, k + 3)
        for j in range(len(position)):
            value = position[j]
            span[j] += int(value >= a) + int(value >= b) + int(value >= c) + int(value >= d)
    for j in range(len(position)):
        position[j] -= knots[max(span[j] - 1, 0) & UNSIGNED]


@kernel
def _knot(knots: Floats, number: int) -> float:
    """Past the last one, a value that nothing reaches."""
    return knots[number] if number < len(knots) else np.nan
