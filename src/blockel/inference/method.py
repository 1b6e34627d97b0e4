"""The choices that make up a method."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from blockel.errors import InputError
from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice, spline_estimates
from blockel.inference.bands import Curves, Limits, percentile_limits
from blockel.inference.delta import Uncertainty, sandwich_uncertainty
from blockel.inference.outcomes import Interval, Test
from blockel.inference.reference import Reference
from blockel.inference.safeguard import Safeguard
from blockel.inference.sandwich import Linearisation
from blockel.kernels.layout import Floats

Estimator = Callable[[Sample, Sequence[str], BasisChoice], dict[str, Estimate]]


def sandwich(at: Linearisation) -> Floats:
    influence = at.influence_on(at.to_coefficients)
    return influence.T @ influence


def chi_square(_: Linearisation, positions: Sequence[int]) -> Reference:
    return Reference(len(positions))


@dataclass(frozen=True)
class Method:
    """An estimator, a statistic, and how that statistic is judged.

    Attributes
    ----------
    statistic
        Profile empirical "likelihood"; empirical likelihood for the "score" of a fit under the
        hypothesis; or "wald".
    estimator
        Gives an estimate for each of several working correlations.
    blocks
        The independent units. With rows, the working correlation is always independence.
    covariance
        Of the coefficients, on the user's scale.
    reference
        The null distribution of the statistic for the coefficients at some positions.
    limits
        Turns bootstrap curves into bands.
    refits
        Whether each bootstrap sample is refitted, or takes one scoring step from the estimate.
    whitens
        Whether the estimator gets uncorrelated index columns. A profile cannot use those.
    uneven_corr
        The default correlation where visits are not evenly spaced.
    uncertainty
        Of the whole estimate, curves included, for effects and predictions.
    concerns
        Further warnings, each with its kind, given the names of the coefficients.
    contrasts
        A quicker way to the interval and test of each of many combinations of beta, at a level.
    safeguard
        Widens every interval but a band.
    distrusts
        Whether a fit under the default correlation must give way to one under independence.
    """

    statistic: Literal["likelihood", "score", "wald"]
    estimator: Estimator = spline_estimates
    blocks: Literal["subjects", "rows"] = "subjects"
    covariance: Callable[[Linearisation], Floats] = sandwich
    reference: Callable[[Linearisation, Sequence[int]], Reference] = chi_square
    limits: Callable[[Curves, float], Limits] = percentile_limits
    refits: bool = True
    whitens: bool = False
    concerns: Callable[[Linearisation, Sequence[str]], Iterable[tuple[str, str]]] | None = None
    uneven_corr: str = "ar1"
    uncertainty: Callable[[Linearisation], Uncertainty] = sandwich_uncertainty
    contrasts: Callable[[Linearisation, Floats, float], Iterable[tuple[Interval, Test]]] | None = (
        None
    )

    safeguard: Callable[[Linearisation], Safeguard] = Safeguard
    distrusts: Callable[[Linearisation], bool] | None = None

    def __post_init__(self) -> None:
        if self.whitens and self.statistic == "likelihood":
            raise InputError('a method that whitens needs the "score" or the "wald" statistic')

    def working_correlation(self, corr: str) -> str:
        """The correlation that is fitted when `corr` is asked for."""
        return "independence" if self.blocks == "rows" else corr
