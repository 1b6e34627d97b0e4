"""A cheap look at many starting directions."""

from blockel.kernels.algebra import clear, dot
from blockel.kernels.index import combine, extremes
from blockel.kernels.jit import entry_point
from blockel.kernels.layout import UNSIGNED, Floats, Rows
from blockel.kernels.links import standardise

STEPS = 8


@entry_point
def screen(
    rows: Rows, link: int, excess: float, directions: Floats, scratch: Floats, gains: Floats
) -> None:
    """For each direction, the score statistic for adding a step function of that index.

    `scratch` has five rows, as long as the data and at least `STEPS`. The first holds the linear
    predictor to add to.
    """
    size = len(rows.response)
    index, weight, residual = scratch[0][:size], scratch[1], scratch[2]
    score, information = scratch[3][:STEPS], scratch[4][:STEPS]
    standardise(link, excess, rows.response, index, weight, residual)
    dispersion = dot(residual, residual, size) / size
    for k in range(len(directions)):
        clear(index)
        combine(index, rows.index, directions[k], 0)
        low, high = extremes(index)
        clear(score)
        clear(information)
        scale = STEPS / (high - low)
        for j in range(size):
            step = max(min(int((index[j] - low) * scale), STEPS - 1), 0) & UNSIGNED
            score[step] += weight[j] * residual[j]
            information[step] += weight[j] * weight[j]
        gains[k] = 0.0
        for step in range(STEPS):
            gains[k] += score[step] ** 2 / (information[step] * dispersion + 1e-300)
