"""The profile spline GEE fit, with the basis size K chosen from the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from blockel import bounds
from blockel.errors import InputError
from blockel.estimation.backfitting import search_curves
from blockel.estimation.estimate import ROUGH, Estimate, refine
from blockel.estimation.sample import Sample
from blockel.estimation.starts import search
from blockel.panel import MONOTONE

BASIS_SIZES = (6, 8, 10, 12)
# For arrays. `blockel.fit` stops at `bounds.BASIS_SIZE`.
LARGEST_BASIS = 2 * bounds.BASIS_SIZE
CRITERIA = ("bic", "aic", "cv")
FOLDS = 5


@dataclass(frozen=True)
class BasisChoice:
    """The candidates for K (None for `BASIS_SIZES`), and the criterion that picks one."""

    sizes: Sequence[int] | None = None
    criterion: str = "bic"

    def __post_init__(self) -> None:
        if self.criterion not in CRITERIA:
            raise InputError(
                f"unknown criterion {self.criterion!r}; choose from {', '.join(CRITERIA)}"
            )
        if self.sizes is not None and not (
            len(self.sizes) and all(size in range(2, LARGEST_BASIS + 1) for size in self.sizes)
        ):
            raise InputError(f"the basis size must be a whole number from 2 to {LARGEST_BASIS}")

    def candidates(self, sample: Sample) -> list[list[int]]:
        """For each curve the sizes in rising order, none above what its index can determine."""
        if min(sample.largest_bases, default=2) < 2:
            raise InputError("the index columns take too few distinct values to fit a curve")
        return [
            [2]
            if term.shape == "straight"
            else sorted({min(int(size), largest) for size in self.sizes or BASIS_SIZES})
            for term, largest in zip(sample.panel.curves, sample.largest_bases, strict=True)
        ]


def spline_estimates(
    sample: Sample, correlations: Sequence[str], choice: BasisChoice, overdispersion: bool = False
) -> dict[str, Estimate]:
    """One estimate for each working correlation.

    K is chosen once, under independence, for one curve after another.
    """
    candidates = choice.candidates(sample)
    if any(term.shape in MONOTONE for term in sample.panel.curves):
        raise InputError("an increasing or decreasing curve needs the method stable-bel")
    overdispersed = sample.family.is_overdispersed(overdispersion)
    fits = [search_curves(sample, [sizes[0] for sizes in candidates], search, overdispersed)]
    common = fits[0].overdispersion
    for number, sizes in enumerate(candidates):
        if len(sizes) > 1:
            starts = [fits[0].with_basis(sample, size, number) for size in sizes[1:]]
            fits[1:] = [refine(sample, start, tolerance=ROUGH, patient=False) for start in starts]
            scores = [_score(sample, fit, choice.criterion, common) for fit in fits]
            fits = [fits[k] for k in np.argsort(scores, kind="stable")]
    return {corr: _first_root(sample, fits, corr) for corr in correlations}


def _first_root(sample: Sample, ranked: list[Estimate], corr: str) -> Estimate:
    """The best-ranked size whose equation is solved; failing that, the best, marked as failed."""
    failures = []
    for start in ranked:
        fit = refine(sample, replace(start, corr=corr))
        if fit.converged:
            return fit.oriented()
        failures.append(fit)
    return failures[0].oriented()


def _score(sample: Sample, fit: Estimate, criterion: str, overdispersion: float) -> float:
    if criterion == "cv":
        return _held_out_deviance(sample, fit, overdispersion)
    size, misfit = sample.size, fit.deviance(sample, overdispersion)
    if sample.family.has_free_scale:
        misfit = size * np.log(max(misfit, 1e-300))
    return float(misfit + fit.basis_size * (np.log(size) if criterion == "bic" else 2))


def _held_out_deviance(sample: Sample, fit: Estimate, overdispersion: float) -> float:
    """Cross-validation over subjects, on the whole sample's index scale."""
    rows, sizes = sample.rows, np.diff(sample.rows.starts)
    fold = sample.subject_ranks(fit.predictor) % FOLDS  # Dealing them out needs no seed.
    total = 0.0
    for held_out in range(min(FOLDS, len(sizes))):
        held = np.repeat(fold == held_out, sizes)
        training = rows._replace(root_weight=rows.root_weight * ~held)
        refit = refine(sample, replace(fit, overdispersed=False), tolerance=ROUGH, rows=training)
        mean = sample.family.mean(refit.predictor)
        each = sample.family.unit_deviance(rows.response, mean, overdispersion)
        total += sample.weighted(each)[held].sum()
    return total
