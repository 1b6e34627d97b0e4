"""Warnings about weights: the user's, those for dropout, and those that a correlation implies."""

from collections.abc import Iterator

import numpy as np

from blockel.estimation import spacing, unstructured
from blockel.estimation.estimate import Estimate
from blockel.estimation.sample import Sample
from blockel.wording import counted

# A weight is extreme at this many times the mean.
EXTREME_SAMPLING = 20.0
# Close pairs take the weight if they have most of it, at this many times the others' odds.
HEAVY_PAIRS = 4.0


def weight_concerns(sample: Sample, estimate: Estimate) -> Iterator[tuple[str, str]]:
    """The kind and the message of each."""
    if estimate.declined and sample.has_varying_weights:
        yield (
            "varying-weights",
            f"The weights vary within subjects, so independence was fitted in place of "
            f"{estimate.declined}, which would bias the estimates. The intervals still allow for "
            "correlation. Weights from `dropout` keep the working correlation.",
        )
    given = sample.panel.weights
    if given is not None and given.max() > EXTREME_SAMPLING * given.mean():
        yield (
            "extreme-weights",
            f"The largest weight is {given.max() / given.mean():.0f} times the mean, so a few rows "
            "may decide the fit, and intervals may be too short. Refit with the weights capped.",
        )
    if sample.dropout:
        yield from sample.dropout.concerns()
    if estimate.corr == "ar1":
        count, share = spacing.close_pairs(sample.rows, estimate.rho)
        if (
            share > 0.5
            and share * (sample.panel.n_rows - count) > HEAVY_PAIRS * (1 - share) * count
        ):
            yield (
                "close-visits",
                f"AR(1) gives {share:.0%} of the weight to {counted(count, 'pair')} of visits that "
                "are close in time, since it allows for no measurement noise. The estimates may "
                'be far less precise than they could be. Use corr="mixed".',
            )
    if estimate.corr == "unstructured" and unstructured.is_held(
        np.asarray(estimate.corr_parameters)
    ):
        yield (
            "correlation",
            "The unstructured correlation was shrunk towards exchangeable to keep it positive "
            'definite; corr="mixed" may suit these data better.',
        )
