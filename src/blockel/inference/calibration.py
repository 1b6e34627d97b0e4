"""A small-sample reference distribution, from the subjects' leverage and influence."""

from collections.abc import Sequence

import numpy as np

from blockel.estimation.matrices import precision
from blockel.inference.amplitude import amplitude
from blockel.inference.reference import Reference
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats

# Where a handful of subjects carry a coefficient, their scores show that only by luck. The design
# always does. Two of their degrees of freedom go to the means of the groups compared.
LOST_DF, FEWEST_DF = 2.0, 3.5
# A curve whose statistic is only this many times its bends may be all noise.
WEAK_CURVE = 3.0


def deletion_covariance(at: Linearisation) -> Floats:
    """The sandwich with each subject's leverage taken out of its residuals."""
    influence = at.deletion_influence_on(at.to_coefficients)
    return influence.T @ influence


def small_sample_reference(at: Linearisation, positions: Sequence[int]) -> Reference:
    """A scaled F distribution for the statistic of the coefficients at `positions`.

    The statistic studentises itself by the spread of the block scores. Fitting shrinks that
    spread, so the scale is the ratio of the leverage-free variance to the plain one. The spread
    is also noisy, most of all when a few subjects dominate; the denominator degrees of freedom
    are those of a Wishart matrix that varies as much (Satterthwaite's matching), and several
    coefficients together get Hotelling's distribution.
    """
    size, n = len(positions), at.n_blocks
    tested = at.to_tested[:, list(positions)]
    if size > 1:  # Only the span matters.
        tested = np.linalg.qr(tested)[0]
    plain, corrected = at.influence_on(tested), at.deletion_influence_on(tested)
    # The product of the two takes out the root of the leverage, as Bell and McCaffrey (2002) do.
    # Squaring its effect gives the full correction, less what one lone subject would add.
    covariance = (plain.T @ corrected + corrected.T @ plain) / 2
    scale = (np.trace(precision(plain.T @ plain) @ covariance) / size) ** 2
    shares = ((plain @ precision(covariance)) * corrected).sum(axis=1)
    variation = max(shares @ shares - size / n, size * (size + 1) / (n - 1))
    df = max(size * (size + 1) / variation, size + 1.0)
    if size == 1:
        df = min(df, max(at.leverage.carriers[positions[0]] - LOST_DF, FEWEST_DF))
    # A weight's score uses its curve's slope, whose chance bends agree with the residuals.
    curves = (amplitude(at, number) for number in at.sample.weights_among(positions))
    scale *= 1 + max((min(WEAK_CURVE * c.bends / c.statistic, 1.0) for c in curves), default=0) ** 2
    return Reference(size, float(scale * df / (df - size + 1)), float(df - size + 1))
