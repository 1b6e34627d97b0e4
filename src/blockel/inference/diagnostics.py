"""Measures of fit, and warnings about a fit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from blockel.estimation.estimate import RICH
from blockel.inference.sandwich import Linearisation
from blockel.inference.weight_concerns import weight_concerns
from blockel.kernels.correlation import HIGHEST_RHO
from blockel.wording import counted, listing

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
    information[at.layout.gamma, at.layout.gamma] -= at.model.penalty
    trace = (information * (at.influence.T @ at.influence)).sum()
    return float(at.estimate.deviance(at.sample, at.estimate.overdispersion) + 2 * trace)


def concerns(at: Linearisation, names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The kind and the message of each warning that any method may need."""
    sample, estimate = at.sample, at.estimate
    if not estimate.converged:
        yield (
            "convergence",
            "The fit did not converge: its estimates and intervals cannot be trusted.",
        )
    lowest = at.model.lowest_rho
    # A confined correlation stops well short of a singular matrix where subjects differ in size.
    at_floor = (
        lowest < 0
        and estimate.rho <= lowest + 1e-9
        and lowest * (sample.largest_cluster - 1) < -0.9
    )
    yield from weight_concerns(sample, estimate)
    if estimate.corr not in RICH and (estimate.rho >= HIGHEST_RHO - 1e-9 or at_floor):
        yield (
            "correlation",
            (
                f"The working correlation was held at {estimate.rho:.3g} to keep it positive "
                "definite; another correlation structure may suit these data better."
            ),
        )
    n, dimension = sample.panel.n_subjects, sample.dimension
    if n < max(SUBJECTS_PER_COEFFICIENT * dimension, 20):
        purpose = f" for {counted(dimension, 'free coefficient')}" if dimension else ""
        yield (
            "small-sample",
            (
                f"There are only {n} subjects{purpose}, "
                "so intervals may cover less often than they should."
            ),
        )
    turns = [
        # A method that doubts a bend allows for a weak direction too.
        np.linalg.norm(at.influence_on(np.eye(at.size)[:, own])) * (curve.verdict in ("", "clear"))
        for curve, own in zip(estimate.curves, at.layout.turns, strict=True)
    ]
    if (turn := max(turns, default=0.0)) > WEAK_DIRECTION:
        weakest = turns.index(turn)
        yield (
            "weak-direction",
            (
                f"The direction of the index{which(at, weakest, names)} is weakly determined "
                f"(standard error {turn:.2f} radians), so other directions may fit as well, and "
                "eta is hard to read. Move columns from the index to the linear part, or read only "
                "the weights' intervals."
            ),
        )
    if extreme := _count_extreme(at):
        effects = np.abs(at.coefficients[: sample.p]) * np.ptp(sample.panel.linear, axis=0)
        suspects = [names[j] for j in np.flatnonzero(effects > -np.log(EDGE) / 2).tolist()]
        yield (
            "separation",
            (
                f"{extreme} fitted means are at the edge of their range, which suggests "
                f"separation. It may come from {listing(suspects or names[sample.p :])}. Treat "
                "those effects with caution."
            ),
        )


def which(at: Linearisation, number: int, names: Sequence[str]) -> str:
    """Words that tell one curve from the others, if there are any."""
    own = names[at.sample.p :][at.sample.columns[number]]
    return f" of {listing(own)}" if len(at.sample.columns) > 1 else ""


def _count_extreme(at: Linearisation) -> int:
    """A row of little exposure has a small mean, so it is the rate that counts."""
    family, rows = at.sample.family, at.rows
    if family.name == "binomial":
        mean = family.mean(at.estimate.predictor)
        return int(np.count_nonzero(np.minimum(mean, 1 - mean) < EDGE))
    if not family.is_count:
        return 0
    usual = rows.response.sum() * family.mean(rows.offset) / family.mean(rows.offset).sum()
    return int(np.count_nonzero(family.mean(at.estimate.predictor) < EDGE * usual))
