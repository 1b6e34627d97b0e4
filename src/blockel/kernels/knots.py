"""Place knots, and write their B-splines as polynomials; see `estimation.knots`."""

import math

from blockel.kernels.algebra import clear
from blockel.kernels.jit import entry_point, kernel
from blockel.kernels.layout import Floats


@entry_point
def place_knots(ordered: Floats, heaviest: float, knots: Floats, scratch: Floats) -> None:
    """Give each span an equal sum of the roots of the widths of quantile slices of `ordered`.

    No slice counts for more than `heaviest` times the median. `scratch` has three rows, with a
    column for each edge of a slice.
    """
    edges, masses, positive = scratch[0], scratch[1], scratch[2]
    slices, count = len(edges) - 1, 0
    for k in range(slices + 1):
        rank = k * (len(ordered) - 1) / slices
        below = min(int(rank), len(ordered) - 2)
        edges[k] = ordered[below] + (rank - below) * (ordered[below + 1] - ordered[below])
    for k in range(slices):
        # The threshold keeps the root of a rounding error out of the sum.
        masses[k] = math.sqrt(max(edges[k + 1] - edges[k] - 1e-12, 0.0))
        if masses[k] > 0:
            _insert(positive, count, masses[k])
            count += 1
    most, total = heaviest * (positive[(count - 1) // 2] + positive[count // 2]) / 2, 0.0
    for k in range(slices):
        masses[k] = min(masses[k], most)
        total += masses[k]
    k, passed = 0, 0.0
    for j in range(len(knots) - 1):
        wanted = j * total / (len(knots) - 1)
        while k < slices - 1 and passed + masses[k] <= wanted:
            k, passed = k + 1, passed + masses[k]
        knots[j] = edges[k] + (wanted - passed) / masses[k] * (edges[k + 1] - edges[k])
    knots[-1] = edges[slices]


@kernel
def _insert(ordered: Floats, count: int, value: float) -> None:
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value


@entry_point
def knotted_pieces(knots: Floats, degree: int, pieces: Floats) -> None:
    """`Model.pieces`, by de Boor's recurrence on every span. The end knots are repeated."""
    spans = len(knots) - 1
    clear(pieces.reshape(pieces.size))
    for span in range(spans):
        block, left = pieces[4 * span + 4 :], knots[span]
        block[0, 0] = 1.0
        for step in range(1, degree + 1):
            for k in range(step - 1, -1, -1):
                low, high = knots[max(span + 1 + k - step, 0)], knots[min(span + 1 + k, spans)]
                for power in range(step - 1, -1, -1):
                    old = block[k, power] / (high - low)
                    block[k, power] = (high - left) * old
                    block[k, power + 1] -= old
                    block[k + 1, power] += (left - low) * old
                    block[k + 1, power + 1] += old
    width = knots[spans] - knots[spans - 1]
    for k in range(4):
        pieces[k, 0], pieces[k, 1] = pieces[4 + k, 0], pieces[4 + k, 1]
        last, beyond = pieces[4 * spans + k], pieces[4 * spans + 4 + k]
        beyond[0] = last[0] + width * (last[1] + width * (last[2] + width * last[3]))
        beyond[1] = last[1] + width * (2 * last[2] + 3 * width * last[3])


@entry_point
def knotted_values(knots: Floats, pieces: Floats, points: Floats, basis: Floats) -> None:
    """Fill the entries of `basis`, a row for each point, that are not zero."""
    for j in range(len(points)):
        span = 0
        for k in range(len(knots)):
            span += not points[j] < knots[k]
        t, first = points[j] - knots[max(span - 1, 0)], max(min(span, len(knots) - 1) - 1, 0)
        for k in range(min(basis.shape[1], 4)):
            piece = pieces[4 * span + k]
            basis[j, first + k] = piece[0] + t * (piece[1] + t * (piece[2] + t * piece[3]))
