"""The empirical likelihood ratio for a zero mean, through its convex dual."""

import math

from blockel.kernels.algebra import add_scaled, back_solve, cholesky, clear, dot, forward_solve
from blockel.kernels.elementary import logarithm
from blockel.kernels.jit import entry_point, kernel
from blockel.kernels.layout import Floats


@entry_point
def log_ratio(scores: Floats, multiplier: Floats, blocks: Floats, small: Floats) -> float:
    """-2 log R for the columns of `scores`; infinite when zero is outside their convex hull.

    Leaves the Lagrange multiplier in `multiplier`, n times the weights in `blocks[0]`, and the
    Cholesky factor of sum (n p_i)^2 g_i g_i' in `small`.
    """
    size, n = scores.shape
    weight, level, change, product = blocks[0], blocks[1], blocks[2], blocks[3]
    step = small[size]
    clear(multiplier)
    clear(change)  # The first round may be the last, and zero times a stray NaN is NaN.
    for i in range(n):
        level[i] = 1.0
    for _ in range(200):
        for i in range(n):
            weight[i] = 1.0 / level[i]
        for k in range(size):
            step[k] = dot(weight, scores[k], n)
            for i in range(n):
                product[i] = weight[i] * weight[i] * scores[k, i]
            for j in range(k + 1):
                small[k, j] = dot(product, scores[j], n)
        if not cholesky(small, small, size):
            return math.inf
        forward_solve(small, step, size)
        decrement = dot(step, step, size)
        if decrement < 1e-14:
            return max(2.0 * _log_sum(level, change, 0.0) + decrement, 0.0)
        back_solve(small, step, size)
        clear(change)
        for k in range(size):
            add_scaled(change, step[k], scores[k], n)
        length = 1.0 if decrement < 0.2 else _step_length(level, change, decrement)
        add_scaled(level, length, change, n)
        add_scaled(multiplier, length, step, size)
        # Inside the hull, the weights sum to one at the optimum; outside, they all fall to zero.
        if dot(weight, weight, n) < 1e-12:
            break
    return math.inf


@kernel
def _step_length(level: Floats, change: Floats, decrement: float) -> float:
    """Backtrack until every weight is positive and the dual has risen."""
    length = 1.0
    for i in range(len(level)):
        if level[i] + length * change[i] < 0.1 * level[i]:
            length = -0.9 * level[i] / change[i]
    before = _log_sum(level, change, 0.0)
    while length > 1e-10 and _log_sum(level, change, length) < before + 0.1 * length * decrement:
        length *= 0.5
    return length


@kernel
def _log_sum(level: Floats, change: Floats, length: float) -> float:
    """sum log(level + length * change), with a logarithm only when the product nears overflow."""
    total, product = 0.0, 1.0
    for i in range(len(level)):
        product *= level[i] + length * change[i]
        if not 1e-100 < product < 1e100:
            total, product = total + logarithm(product), 1.0
    return total + logarithm(product)
