"""One-step changes in the estimate when a subject is left out."""

from blockel.kernels.algebra import back_solve, cholesky, dot, forward_solve
from blockel.kernels.jit import entry_point
from blockel.kernels.layout import Floats, Integers


@entry_point
def deletion_steps(
    design: Floats, starts: Integers, information: Floats, steps: Floats, factor: Floats
) -> None:
    """Replace each subject's score, a row of `steps`, by (H - H_i)^-1 times it.

    A trace of H_i is left in, for a subject that alone determines some coefficient.
    """
    size = steps.shape[1]
    for i in range(len(steps)):
        first, count = starts[i], starts[i + 1] - starts[i]
        for k in range(size):
            for j in range(k + 1):
                own = dot(design[k][first:], design[j][first:], count)
                factor[k, j] = information[k, j] - 0.999 * own
        if not cholesky(factor, factor, size):
            cholesky(information, factor, size)
        forward_solve(factor, steps[i], size)
        back_solve(factor, steps[i], size)
