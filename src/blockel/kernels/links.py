"""From the linear predictor to Pearson residuals and working weights."""

import math

from blockel.kernels.algebra import dot
from blockel.kernels.elementary import exponential
from blockel.kernels.jit import kernel
from blockel.kernels.layout import CLOGLOG, IDENTITY, LOG, LOG_GAMMA, LOGIT, PROBIT, Floats


@kernel
def standardise(
    link: int, excess: float, response: Floats, predictor: Floats, weight: Floats, residual: Floats
) -> None:
    """Set weight to (d mean / d predictor) / sd and residual to (y - mean) / sd."""
    size = len(response)
    if link == IDENTITY:
        for j in range(size):
            weight[j] = 1.0
            residual[j] = response[j] - predictor[j]
    elif link == LOG:
        for j in range(size):
            root = exponential(0.5 * predictor[j])
            mean = root * root
            precision = 1.0 / (root * math.sqrt(1.0 + excess * mean))
            weight[j] = mean * precision
            residual[j] = (response[j] - mean) * precision
    elif link == LOGIT:
        for j in range(size):
            root_odds = exponential(0.5 * predictor[j])
            weight[j] = root_odds / (1.0 + root_odds * root_odds)
            residual[j] = response[j] / root_odds - (1.0 - response[j]) * root_odds
    elif link == LOG_GAMMA:
        for j in range(size):
            weight[j] = 1.0
            residual[j] = response[j] * exponential(-predictor[j]) - 1.0
    elif link == PROBIT or link == CLOGLOG:  # noqa: SIM109 - a tuple would need the runtime
        for j in range(size):
            success, failure, slope = _binary_tails(link, predictor[j])
            precision = 1.0 / math.sqrt(success * failure)
            weight[j] = slope * precision
            residual[j] = (response[j] * failure - (1.0 - response[j]) * success) * precision
    else:
        raise ValueError("no kernel has this link")


@kernel
def _binary_tails(link: int, predictor: float) -> tuple[float, float, float]:
    """Both probabilities, each accurate when small, and the slope of the mean."""
    if link == CLOGLOG:
        hazard = math.exp(min(max(predictor, -300.0), 6.0))
        failure = math.exp(-hazard)
        return -math.expm1(-hazard), failure, hazard * failure
    scaled = min(max(predictor, -30.0), 30.0) / math.sqrt(2.0)
    density = math.exp(-scaled * scaled) / math.sqrt(2.0 * math.pi)
    return 0.5 * math.erfc(-scaled), 0.5 * math.erfc(scaled), density


@kernel
def excess_moments(
    weight: Floats, residual: Floats, root: Floats, excess: Floats
) -> tuple[float, float]:
    """The Gaussian pseudo-score for k in the variance mean + k mean^2, and its information.

    Each row counts by the square of `root`, which is overwritten.
    """
    size = len(weight)
    for j in range(size):
        excess[j] = root[j] * (residual[j] * residual[j] - 1.0)
        root[j] *= weight[j] * weight[j]
    return dot(root, excess, size), dot(root, root, size)
