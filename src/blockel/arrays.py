"""Fit the model to arrays. The formula interface and the paper's simulation both come here."""

from collections.abc import Sequence

import numpy as np

from blockel.errors import InputError
from blockel.estimation.estimate import Estimate, correlation_code
from blockel.estimation.families import get_family
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice
from blockel.inference.fitted import PanelFit
from blockel.inference.outcomes import Band, Interval, Test
from blockel.kernels.warm_up import warm_up
from blockel.methods import get_method
from blockel.panel import Panel

__all__ = ["Band", "Interval", "Panel", "PanelFit", "Test", "fit_correlations", "fit_panel"]


def fit_panel(
    panel: Panel,
    family: str = "gaussian",
    link: str | None = None,
    corr: str = "ar1",
    method: str = "stable-bel",
    basis_size: int | Sequence[int] | None = None,
    criterion: str = "bic",
) -> PanelFit:
    """Fit g(E y) = x'beta + eta(z'alpha) + offset.

    Parameters
    ----------
    panel
        The data.
    family, link, corr, method
        As for `blockel.fit`.
    basis_size
        K, or candidates for it. stable-bel takes the largest, and lets its penalty do the rest.
    criterion
        Chooses among the candidates: "bic", "aic", or "cv" over subjects.

    Returns
    -------
    PanelFit
        Also when the solver did not converge; see its `converged`.

    Examples
    --------
    >>> rng = np.random.default_rng(1)
    >>> x, z = rng.normal(size=400), rng.normal(size=(400, 2))
    >>> y = 2 * x + np.sin(z @ [0.6, 0.8]) + rng.normal(scale=0.1, size=400)
    >>> fit = fit_panel(Panel.from_arrays(y, x, z, groups=np.arange(400) // 4))
    >>> fit.coefficients.round(1).tolist()
    [2.0, 0.6, 0.8]
    """
    return fit_correlations(panel, family, link, [corr], method, basis_size, criterion)[corr]


def fit_correlations(
    panel: Panel,
    family: str,
    link: str | None,
    correlations: Sequence[str],
    method: str,
    basis_size: int | Sequence[int] | None = None,
    criterion: str = "bic",
    estimates: dict[str, Estimate] | None = None,
) -> dict[str, PanelFit]:
    """As `fit_panel` for several working correlations, which share the search and the choice of K.

    `estimates` holds the `estimate` of earlier fits to this panel, by a method with the same
    estimator. Those are not fitted again.
    """
    chosen = get_method(method)
    for corr in correlations:
        correlation_code(corr)
    sizes = None if basis_size is None else np.atleast_1d(basis_size).tolist()
    choice = BasisChoice(sizes, criterion)
    sample = Sample.from_panel(panel, get_family(family, link))
    dimension = sample.p + sample.q - 1
    if panel.n_subjects <= dimension + 1:
        raise InputError(
            f"too few subjects: {dimension} free coefficients need at least {dimension + 2}, "
            f"and there are {panel.n_subjects}"
        )
    warm_up()
    working = {corr: chosen.working_correlation(corr) for corr in correlations}
    needed, known = dict.fromkeys(working.values()), dict(estimates or {})
    with np.errstate(all="ignore"):  # Trial states may overflow; they are rejected, not reported.
        if missing := [corr for corr in needed if corr not in known]:
            known |= chosen.estimator(sample, missing, choice)
    fits = {corr: PanelFit(sample, known[corr], method, chosen) for corr in needed}
    return {corr: fits[working[corr]] for corr in correlations}
