"""A cheap look at many starting directions."""

from blockel.kernels.algebra import clear, dot, multiply, product
from blockel.kernels.index import combine, extremes
from blockel.kernels.jit import entry_point, kernel
from blockel.kernels.lanes import larger, load, plus, repeat, times, total
from blockel.kernels.layout import UNSIGNED, Floats, Rows
from blockel.kernels.links import standardise

STEPS = 8
# Outlying rows would leave all others in one step of the range. These steps cover the bulk.
BULK_STEPS = 16
BULK_DEVIATIONS = 3.0


@entry_point
def screen(
    rows: Rows,
    link: int,
    excess: float,
    directions: Floats,
    bulk: bool,
    scratch: Floats,
    gains: Floats,
) -> None:
    """For each direction, the score statistic for adding a step function of that index.

    `scratch` has five rows, as long as the data and `BULK_STEPS` more. The first holds the linear
    predictor to add to. The steps divide the index's range or, with `bulk`, a few mean absolute
    deviations to each side of its mean.
    """
    size = len(rows.response)
    index, weight, residual = scratch[0][:size], scratch[1], scratch[2]
    steps = BULK_STEPS if bulk else STEPS
    score, information = scratch[3][:steps], scratch[4][:steps]
    standardise(link, excess, rows.response, index, weight, residual)
    for root in (rows.root_weight, rows.innovation_weight):
        multiply(weight[: len(root)], root, 1.0)
        multiply(residual[: len(root)], root, 1.0)
    dispersion = dot(residual, residual, size) / size
    multiply(residual[:size], weight, 1.0)
    product(weight, weight[:size], weight)
    for k in range(len(directions)):
        clear(index)
        combine(index, rows.index, directions[k], 0)
        low, high = _bulk(index) if bulk else extremes(index)
        clear(score)
        clear(information)
        scale = steps / (high - low)
        for j in range(size):
            step = max(min(int((index[j] - low) * scale), steps - 1), 0) & UNSIGNED
            score[step] += residual[j]
            information[step] += weight[j]
        gains[k] = 0.0
        for step in range(steps):
            gains[k] += score[step] ** 2 / (information[step] * dispersion + 1e-300)


@kernel
def _bulk(centred: Floats) -> tuple[float, float]:
    sums, whole = repeat(0.0), len(centred) & -4
    for j in range(0, whole, 4):
        sums = plus(larger(load(centred, j), times(load(centred, j), repeat(-1.0))), sums)
    found = total(sums)
    for j in range(whole, len(centred)):
        found += abs(centred[j])
    reach = BULK_DEVIATIONS * found / len(centred)
    return -reach, reach
