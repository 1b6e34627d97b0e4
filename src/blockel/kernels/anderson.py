"""Anderson acceleration of a fixed-point iteration.

Scoring leaves out the curvature that the residuals contribute, so alone it converges slowly or
cycles when the index is weakly determined. Mixing the last few iterates supplies that curvature.
"""

from blockel.kernels.algebra import add_scaled, back_solve, cholesky, copy, dot, forward_solve
from blockel.kernels.jit import kernel
from blockel.kernels.layout import HISTORY, Floats


@kernel
def remember(history: Floats, count: int, state: Floats, step: Floats, residual: Floats) -> None:
    """Store where the plain step leads, and the standardised residual that it came from."""
    slot = count % HISTORY
    for k in range(len(state)):
        history[0, slot, k] = state[k] + step[k]
    copy(history[1, slot], residual)


@kernel
def accelerate(history: Floats, count: int, mixing: Floats, step: Floats) -> None:
    """Change the plain step to reach the mixture of the `count` iterates of least residual."""
    targets, residuals, changes = history[0], history[1], history[2]
    newest, depth, size = (count - 1) % HISTORY, min(count, HISTORY) - 1, len(step)
    shares = mixing[HISTORY]
    for i in range(depth):
        copy(changes[i], residuals[(count - 2 - i) % HISTORY])
        add_scaled(changes[i], -1.0, residuals[newest], size)
        shares[i] = -dot(changes[i], residuals[newest], size)
        for j in range(i + 1):
            mixing[i, j] = dot(changes[i], changes[j], size)
        mixing[i, i] *= 1.0 + 1e-6
    if not cholesky(mixing, mixing, depth):
        return
    forward_solve(mixing, shares, depth)
    back_solve(mixing, shares, depth)
    for i in range(depth):
        add_scaled(step, shares[i], targets[(count - 2 - i) % HISTORY], size)
        add_scaled(step, -shares[i], targets[newest], size)
