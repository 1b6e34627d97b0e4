"""One-step changes in the estimate when a subject is left out."""

from blockel.kernels.algebra import add_scaled, back_solve, cholesky, clear, dot, forward_solve
from blockel.kernels.jit import entry_point
from blockel.kernels.layout import Floats, Integers

# A trace of H_i is left in, for a subject that alone determines some coefficient.
REMOVED = 0.999


@entry_point
def deletion_steps(design: Floats, starts: Integers, steps: Floats, scratch: Floats) -> None:
    """Replace each subject's score, a row of `steps`, by (H - H_i)^-1 times it.

    The coordinates are those in which H is the identity. `design` has a row for each row of the
    data, and `scratch` one more row than `steps` has columns.
    """
    size = steps.shape[1]
    factor, product = scratch[:size], scratch[size]
    for i in range(len(steps)):
        own, step = design[starts[i] : starts[i + 1]], steps[i]
        if len(own) > size:
            for k in range(size):
                clear(factor[k])
                factor[k, k] = 1.0
                for j in range(len(own)):
                    add_scaled(factor[k], -REMOVED * own[j, k], own[j], k + 1)
            if cholesky(factor, factor, size):
                forward_solve(factor, step, size)
                back_solve(factor, step, size)
            continue
        # Woodbury's identity leaves a system of the subject's size.
        for k in range(len(own)):
            for j in range(k + 1):
                factor[k, j] = (k == j) - REMOVED * dot(own[k], own[j], size)
        if cholesky(factor, factor, len(own)):
            for j in range(len(own)):
                product[j] = dot(own[j], step, size)
            forward_solve(factor, product, len(own))
            back_solve(factor, product, len(own))
            for j in range(len(own)):
                add_scaled(step, REMOVED * product[j], own[j], size)
