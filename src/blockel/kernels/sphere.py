"""From the coordinates of `inference.chart` to beta and alpha."""

import math

from blockel.kernels.algebra import copy, dot, normalise
from blockel.kernels.elementary import tangent
from blockel.kernels.jit import entry_point
from blockel.kernels.layout import Floats, Integers


@entry_point
def unfold(natural: Floats, held: Integers, frame: Floats, theta: Floats) -> None:
    """Each row of `natural` is beta, an angle for each `held` component, and a place on a sphere.

    The rows of `frame` are the weights that give a direction's length on the user's scale, the
    sphere's centre, and its tangents. All are zero at the held components.
    """
    q = frame.shape[1]
    p = theta.shape[1] - q
    for row in range(len(natural)):
        copy(theta[row], natural[row][:p])
        alpha, shift = theta[row][p:], natural[row][p + len(held) :]
        # Stereographic coordinates reach the whole sphere but one point.
        square, user_length = dot(shift, shift, len(shift)) / 4, 0.0
        for k in range(q):
            value = (1 - square) * frame[1, k]
            for j in range(len(shift)):
                value += shift[j] * frame[2 + j, k]
            alpha[k] = value
            user_length += (value * frame[0, k]) ** 2
        for j in range(len(held)):
            alpha[held[j]] = tangent(natural[row, p + j]) * math.sqrt(user_length)
        normalise(alpha)
