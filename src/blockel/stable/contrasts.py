"""Many combinations of linear coefficients at once. No fit under a hypothesis is made for each:
the subjects' scores are taken as linear in the coefficients, which they are for a Gaussian line.
"""

import math
from collections.abc import Iterator

import numpy as np

from blockel.inference.leverage import count_effective_blocks
from blockel.inference.outcomes import Interval, Test
from blockel.inference.reference import Reference
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.stable.score_tests import FURTHEST, crossing, likelihood_ratio
from blockel.stable.small_samples import scaled_f

# So many share a pass over the data, which bounds the memory.
BATCH = 100


def linearised_contrasts(
    at: Linearisation, weights: Floats, level: float
) -> Iterator[tuple[Interval, Test]]:
    for batch in np.split(weights, range(BATCH, len(weights), BATCH)):
        tested = np.zeros((len(batch), at.size))
        tested[:, at.layout.beta] = batch / at.sample.linear_scale
        shares, totals = at.shares(tested.T), ((tested @ at.inverse) * tested).sum(axis=1)
        # The subjects share the penalty's part equally.
        slopes = shares / totals[:, None]
        slopes = at.adjusted(slopes + (1 - slopes.sum(axis=1, keepdims=True)) / at.n_blocks)
        for k, blocks in enumerate(count_effective_blocks(shares)):
            estimate = float(batch[k] @ at.coefficients[: at.sample.p])
            reference = scaled_f(at, tested[k, :, None], blocks)
            yield _judged(estimate, at.influence_on(tested[k]), slopes[k], reference, level)


def _judged(
    estimate: float, scores: Floats, slopes: Floats, reference: Reference, level: float
) -> tuple[Interval, Test]:
    def statistic(value: float) -> float:
        return likelihood_ratio((scores + (estimate - value) * slopes)[None]).value

    def excess(value: float) -> tuple[float, bool]:
        return math.sqrt(statistic(value)) - depth, True

    depth, error = math.sqrt(reference.critical_value(level)), math.sqrt(scores @ scores)
    ends = []
    for side in (-1, 1):
        limit = estimate + side * FURTHEST * error
        end, _ = crossing(excess, (estimate, -depth), limit, depth * error, depth, 1.0)
        ends.append(side * math.inf if end == limit else end)
    at_zero = statistic(0.0)
    return Interval(ends[0], ends[1]), Test(at_zero, 1, reference.p_value(at_zero))
