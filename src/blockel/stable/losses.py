"""How much worse one fit is than another, subject by subject, under the working correlation."""

from blockel.inference.plain_model import plain_scores
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats


def losses(at: Linearisation, predictor: Floats, roughness: float) -> Floats:
    """Each subject's share of the rise in penalised deviance, from the estimate to another fit.

    A working correlation gives no deviance. Its change is twice the integral of the score along
    the line between the two linear predictors, taken here at the midpoint.
    """
    best = at.estimate.predictor
    scores = plain_scores(at, (best + predictor) / 2, (best - predictor)[None])
    return 2 * at.adjusted(scores)[0] + (roughness - at.estimate.roughness) / scores.shape[1]
