"""The arrays that kernels share.

A model is a list of curves, each with a direction and with K coefficients for each of its levels.
A *state* is one vector: gamma (curve by curve), beta (p), alpha (q; each curve's part has unit
length), rho and the overdispersion. The *design* has one row for each of gamma, beta and the
tangent directions at alpha, then one for the residual. So a leading block of the information solves
for gamma alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

IDENTITY, LOG, LOGIT, PROBIT, CLOGLOG, LOG_GAMMA = range(6)
INDEPENDENCE, EXCHANGEABLE, AR1, MIXED, UNSTRUCTURED = range(5)
RHO, OVERDISPERSION = -2, -1
PEARSON, PAIRS, PAIRED_SQUARES, EXCESS, EXCESS_WEIGHT = range(5)
# The columns of `Model.terms`.
SIZE, SPANS, LEVELS, WIDTH, FIRST_PIECE, FIRST_KNOT, KNOTS = range(7)

# Subjects are taken a chunk at a time, so that the design stays in the processor's cache.
CHUNK_ROWS = 512
PADDING = 16
HISTORY = 6
MOST_VISITS = 30  # of an unstructured correlation
# Masking a subscript tells the compiler that it is not negative, which saves a test.
UNSIGNED = 0xFFFFFFFF
POSITIVE = 2**62 - 1  # The same, for a place in an array as large as the data.

_NONE = np.empty((0, 0))


class Rows(NamedTuple):
    """Standardised data, sorted by subject. Matrices have one row for each variable.

    `root_weight` multiplies a row before it is decorrelated, and `innovation_weight`, unless it is
    empty, after. The second needs a decorrelation that looks only back, which EXCHANGEABLE is not.
    `starts` may name only some of the subjects. Without `scale_index` and `gaps`, a pass takes
    `Work.ranges` and `Work.lags` as they are.
    """

    response: Floats
    linear: Floats
    index: Floats  # type: ignore[assignment]
    offset: Floats
    root_weight: Floats
    starts: Integers
    gap_code: Integers  # position in `gaps` of the time since the last visit; 0 at the first
    gaps: Floats
    gap_counts: Floats
    scale_index: Floats  # the rows whose minimum and maximum map the index to [0, 1]
    time: Floats = np.empty(0)
    innovation_weight: Floats = np.empty(0)
    by: Integers = np.empty((0, 0), np.int64)  # each curve's level in each row, if any has several


class Model(NamedTuple):
    """What is fitted.

    A curve without `knots` spreads them evenly over the range of `Rows.scale_index`, and its spans
    share one block of `pieces`. With them, each span has its own block, and so has the straight
    continuation past each end.
    """

    link: int
    correlation: int
    pieces: Floats  # polynomial coefficients of the four basis functions on a knot span
    terms: Integers  # one row for each curve
    penalty: Floats  # on all of gamma, its weights included
    lowest_rho: float
    knots: Floats = np.empty(0)
    confined: bool = False  # rho is a ratio of moments of the same rows, so it cannot pass 1
    # MIXED: the variances of the subject effect, serial part and noise; then the rate of decay.
    mixture: Floats = np.empty(0)
    # UNSTRUCTURED: the correlation of the visits at `visit_times`, which hold all of `Rows.time`.
    matrix: Floats = np.empty((0, 0))
    visit_times: Floats = np.empty(0)
    # A hypothesis: `solve` keeps the product of gamma, beta and alpha with each of these rows.
    normals: Floats = _NONE
    # Whether a pass sums the moments from which `solve` updates rho, and the overdispersion.
    pair_moments: bool = False
    excess_moments: bool = False


class Work(NamedTuple):
    """Scratch space, and the results of the last pass."""

    gram: Floats  # information, bordered by the score; lower triangle, penalty included
    moments: Floats
    predictor: Floats
    tangent: Floats
    pivot: Integers
    factor: Floats  # of the information; below it, room for `Model.normals`
    design: Floats
    decorrelated: Floats
    columns: Floats
    span: Integers
    curve: Floats
    lags: Floats
    scale_values: Floats
    vectors: Floats
    history: Floats
    mixing: Floats
    # Old pickles hold scratch space without what follows.
    visit_factor: Floats = _NONE
    places: Floats = _NONE  # for each curve: the rows' places in their spans; slopes
    ranges: Floats = _NONE  # for each curve: its lowest index, and spans per unit
    powers: Floats = _NONE  # `Model.pieces`, with each block transposed
    bases: Floats = _NONE  # for each curve and row: the four basis functions that are not zero
    lead: Integers = _NONE.astype(np.int64)  # and the number of the first, in gamma
    ones: Floats = _NONE
    # For `kernels.sparse`, which needs them at zero and leaves them so.
    sums: Floats = _NONE
    halves: Floats = _NONE
    between: Floats = _NONE
    progress: Floats = np.empty(0)  # what `solve` remembers from one pass to the next


class Shape(NamedTuple):
    """All that decides the size of scratch space, but for the arrays that grow with the data."""

    basis_size: int
    p: int
    widths: tuple[int, ...]
    chunk_rows: int
    pieces: int

    @classmethod
    def of(cls, rows: Rows, model: Model) -> "Shape":
        largest = int(np.maximum.reduce(rows.starts[1:] - rows.starts[:-1]))
        return cls(
            len(model.penalty),
            len(rows.linear),
            tuple(model.terms[:, WIDTH].tolist()),
            max(min(CHUNK_ROWS, len(rows.response)), largest),
            len(model.pieces),
        )


def allocate(rows: Rows, model: Model) -> Work:
    """Scratch space for passes over `rows`, or over any resample of them."""
    return sized_for(rows, allocate_shape(Shape.of(rows, model)))


def sized_for(rows: Rows, work: Work) -> Work:
    """With new arrays in place of those that grow with the data."""
    return work._replace(
        predictor=np.empty(len(rows.response)),
        lags=np.empty((len(rows.gaps), 2)),
        scale_values=np.empty(rows.scale_index.shape[1]),
    )


def allocate_shape(shape: Shape) -> Work:
    """All but what `sized_for` adds."""
    basis_size, q, curves = shape.basis_size, sum(shape.widths), len(shape.widths)
    size = basis_size + shape.p + q - curves + 1
    height, length = size + 3, size + curves + 1  # The second is a state's.
    width = (shape.chunk_rows + PADDING) & -8
    split = (2 * height + 6 + 6 * curves) * width
    # Rows that start on a cache line are read a third faster.
    buffer = np.zeros(split + 4 * basis_size * (basis_size + 6 + size) + 8)
    aligned = buffer[-buffer.ctypes.data % 64 // 8 :][: len(buffer) - 8]
    chunk = aligned[:split].reshape(-1, width)
    own = chunk[2 * height + 6 :]
    chunk[2 * height] = 1.0
    squares, spans = np.zeros((3, height, height)), np.zeros((2 * curves + 1, width), np.int64)
    return Work(
        gram=squares[0],
        moments=np.zeros(5),
        predictor=np.empty(0),
        tangent=np.zeros((q - curves, q)),
        pivot=np.tile([0, 1], (curves, 1)),
        factor=np.zeros((2 * size - basis_size, size)),
        design=chunk[:height],
        decorrelated=chunk[height : 2 * height],
        columns=chunk[2 * height + 1 : 2 * height + 6],
        span=spans[curves:],
        curve=np.zeros((2 * basis_size, 4)),
        lags=_NONE,
        scale_values=np.empty(0),
        vectors=np.zeros((6, length)),
        history=np.zeros((3, HISTORY, length)),
        mixing=np.zeros((HISTORY + 1, HISTORY)),
        visit_factor=np.empty((MOST_VISITS, MOST_VISITS)),
        places=own[: 2 * curves],
        ranges=np.zeros((curves, 2)),
        powers=np.empty((shape.pieces, 4)),
        bases=own[2 * curves :].reshape(curves, 4 * width),
        lead=spans[:curves],
        ones=chunk[2 * height],
        sums=aligned[split:].reshape(basis_size, basis_size + 6 + size, 4),
        halves=squares[1],
        between=squares[2],
        progress=np.zeros(6),
    )
