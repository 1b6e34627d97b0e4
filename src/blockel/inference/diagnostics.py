"""Measures of fit, and warnings about a fit."""

from dataclasses import replace

import numpy as np

from blockel.inference.sandwich import Linearisation
from blockel.kernels.correlation import HIGHEST_RHO

SUBJECTS_PER_COEFFICIENT = 5
# A fitted probability or mean this near the edge of its range points to separation.
EDGE = 1e-5
# Radians, between directions of the standardised index columns.
WEAK_DIRECTION = 0.3


def qic(at: Linearisation) -> float:
    """Pan's (2001) criterion, with the deviance for -2 times the quasi-likelihood.

    The penalty is scaled by the dispersion, not the deviance by its inverse, so that models with
    an estimated scale can be compared.
    """
    independent = Linearisation(at.sample, replace(at.estimate, corr="independence"))
    information = independent.information.copy()
    size = at.estimate.basis_size
    information[:size, :size] -= at.model.penalty
    trace = (information * (at.influence.T @ at.influence)).sum()
    return float(at.estimate.deviance(at.sample, at.estimate.overdispersion) + 2 * trace)


def notes(at: Linearisation) -> tuple[str, ...]:
    """What a user should know before trusting the fit."""
    sample, estimate, found = at.sample, at.estimate, []
    if not estimate.converged:
        found.append("The fit did not converge: its estimates and intervals cannot be trusted.")
    lowest = at.model.lowest_rho
    if estimate.rho >= HIGHEST_RHO - 1e-9 or (lowest < 0 and estimate.rho <= lowest + 1e-9):
        found.append(
            f"The working correlation was held at {estimate.rho:.3g} to keep it positive "
            "definite; another correlation structure may suit these data better."
        )
    n, dimension = sample.panel.n_subjects, sample.p + sample.q - 1
    if n < max(SUBJECTS_PER_COEFFICIENT * dimension, 20):
        found.append(
            f"There are only {n} subjects for {dimension} free coefficients, "
            "so intervals may cover less often than they should."
        )
    turn = np.linalg.norm(at.influence[:, estimate.basis_size + sample.p :])
    if turn > WEAK_DIRECTION:
        found.append(
            f"The direction of the index is weakly determined (standard error {turn:.2f} "
            "radians), so other directions may fit as well, and eta is hard to read."
        )
    mean = sample.family.mean(estimate.predictor)
    extreme = 0
    if sample.family.name == "binomial":
        extreme = int(np.count_nonzero(np.minimum(mean, 1 - mean) < EDGE))
    elif sample.family.is_count:
        extreme = int(np.count_nonzero(mean < EDGE * sample.rows.response.mean()))
    if extreme:
        found.append(
            f"{extreme} fitted means are at the edge of their range. This points to separation, "
            "by a column or in a tail of the index."
        )
    return tuple(found)
