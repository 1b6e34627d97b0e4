"""Errors and reference distributions for small samples, from the subjects' leverage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from blockel.estimation.matrices import precision
from blockel.inference.delta import Uncertainty, variances
from blockel.inference.leverage import count_effective_blocks
from blockel.inference.reference import Reference
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats
from blockel.stable.bias import smoothing_bias
from blockel.stable.curve_strength import curve_strength

# Where a handful of subjects carry a coefficient, their scores show that only by luck. The design
# always does. Two of their degrees of freedom go to the means of the groups compared.
LOST_DF, FEWEST_DF = 2.0, 3.5
# Degrees of freedom are few only if a few subjects dominate, so the others can be left out.
MOST_SUBJECTS = 500
# By luck, a sandwich variance may be this many of its own standard errors too small.
LUCK = 2.0
# One number needs less allowance than a band, which must hold where the curve bends most.
REML_RISE = 0.5


@dataclass(frozen=True, eq=False)
class SmallSample(Uncertainty):
    """`covariance` has all the error, and `working` is what the working model says of it.

    The products of some subjects' `plain` and `corrected` influence are their shares of a variance.
    """

    working: Floats
    plain: Floats
    corrected: Floats

    @classmethod
    def of(cls, at: Linearisation, working: Floats) -> "SmallSample":
        plain, corrected = at.influence, at.deletion_influence
        largest = np.argsort(-(corrected * at.scores).sum(axis=1))[:MOST_SUBJECTS]
        return cls(corrected.T @ corrected, working, plain[largest], corrected[largest])

    def errors(self, gradients: Floats) -> tuple[Floats, Floats]:
        """The degrees of freedom are Satterthwaite's, from how unequal the subjects' shares are.

        A variance is raised towards the working one, as far as luck could explain its being less.
        """
        variance = variances(self.covariance, gradients)
        shares = (self.plain @ gradients.T) * (self.corrected @ gradients.T)
        shares /= np.maximum(variance, 1e-300)
        df = np.maximum(2 / np.maximum(len(shares) * shares.var(axis=0), 1e-300), FEWEST_DF)
        df = np.minimum(df, len(shares) - 1) if len(shares) < MOST_SUBJECTS else df
        highest = variance * (1 + LUCK * np.sqrt(2 / df))
        return np.sqrt(np.clip(variances(self.working, gradients), variance, highest)), df


def small_sample_uncertainty(at: Linearisation) -> Uncertainty:
    """With the subjects' leverage restored, and the smoothing bias counted as variance."""
    smoothed = [k for k, curve in enumerate(at.estimate.curves) if curve.verdict != "straight"]
    found, bias = (
        SmallSample.of(at, at.dispersion * at.inverse),
        smoothing_bias(at, REML_RISE, smoothed),
    )
    return replace(found, covariance=found.covariance + bias.T @ bias)


def deletion_covariance(at: Linearisation) -> Floats:
    """The sandwich with each subject's leverage taken out of its residuals."""
    influence = at.deletion_influence_on(at.to_coefficients)
    return influence.T @ influence


def small_sample_reference(at: Linearisation, positions: Sequence[int]) -> Reference:
    """For the statistic of the coefficients at `positions`."""
    tested = at.to_tested[:, list(positions)]
    if len(positions) > 1:  # Only the span matters.
        tested = np.linalg.qr(tested)[0]
    return scaled_f(at, tested, at.leverage.effective_blocks[positions[0]])


def slope_reference(at: Linearisation, position: int) -> Reference:
    """For a weight times the size of its curve, which is zero when the weight is."""
    (number,) = at.sample.weights_among([position])
    p, to_weight = at.sample.p, at.to_weights[:, position - at.sample.p]
    tested, weight = at.to_theta[:, p:] @ to_weight[:, None], at.estimate.theta[p:] @ to_weight
    tested[at.layout.curves[number], 0] += weight * curve_strength(at, number).growth
    blocks = count_effective_blocks(at.shares(tested))[0]
    return _scaled_f(at.influence @ tested, at.deletion_influence @ tested, blocks)


def scaled_f(at: Linearisation, tested: Floats, effective_blocks: float) -> Reference:
    """For the statistic of these combinations of beta and the directions."""
    return _scaled_f(at.influence_on(tested), at.deletion_influence_on(tested), effective_blocks)


def _scaled_f(plain: Floats, corrected: Floats, effective_blocks: float) -> Reference:
    """From the subjects' influence on what is tested, with their leverage left in and taken out.

    The statistic studentises itself by the spread of the block scores. Fitting shrinks that
    spread, so the scale is the ratio of the leverage-free variance to the plain one. The spread
    is also noisy, most of all when a few subjects dominate; the denominator degrees of freedom
    are those of a Wishart matrix that varies as much (Satterthwaite's matching), and several
    coefficients together get Hotelling's distribution.
    """
    n, size = plain.shape
    # The product of the two takes out the root of the leverage, as Bell and McCaffrey (2002) do.
    # Squaring its effect gives the full correction, less what one lone subject would add.
    covariance = (plain.T @ corrected + corrected.T @ plain) / 2
    scale = (np.trace(precision(plain.T @ plain) @ covariance) / size) ** 2
    shares = ((plain @ precision(covariance)) * corrected).sum(axis=1)
    variation = max(shares @ shares - size / n, size * (size + 1) / (n - 1))
    df = max(size * (size + 1) / variation, size + 1.0)
    if size == 1:
        df = min(df, max(effective_blocks - LOST_DF, FEWEST_DF))
    return Reference(size, float(scale * df / (df - size + 1)), float(df - size + 1))
