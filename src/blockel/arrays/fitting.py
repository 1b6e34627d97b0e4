"""Fit the model to arrays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from blockel.arrays.panel_fit import PanelFit
from blockel.errors import InputError
from blockel.estimation import spacing, unstructured
from blockel.estimation.estimate import Estimate, correlation_code
from blockel.estimation.families import get_family
from blockel.estimation.passes import cores_for_passes
from blockel.estimation.sample import Sample
from blockel.estimation.selection import BasisChoice, spline_estimates
from blockel.inference.method import Method
from blockel.kernels.warm_up import warm_up
from blockel.methods import get_method
from blockel.panel import Panel

Asked = TypeVar("Asked", bound=str | None)


def fit_panel(
    panel: Panel,
    family: str = "gaussian",
    link: str | None = None,
    corr: str | None = None,
    method: str = "stable-bel",
    basis_size: int | Sequence[int] | None = None,
    criterion: str = "bic",
    *,
    ordered: bool = True,
) -> PanelFit:
    """Fit g(E y) = x'beta + eta(z'alpha) + offset.

    Parameters
    ----------
    panel
        The data.
    family, link, method
        As for `blockel.fit`.
    corr
        As for `blockel.fit`. None is "ar1", or with stable-bel "mixed" if the visits are not
        evenly spaced. Sampling weights that vary within a subject force "independence". So does,
        if None is given, a column that stable-bel finds tied to its subject's other responses.
    basis_size
        K, or candidates for it. stable-bel takes the largest and chooses a penalty; given none,
        it starts from 12 and grows.
    criterion
        Chooses among the candidates: "bic", "aic", or "cv" over subjects.
    ordered
        Whether the order of a subject's rows means anything. If not, None is "exchangeable".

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
    settings = family, link, [corr], method, basis_size, criterion
    return fit_correlations(panel, *settings, ordered=ordered)[corr]


def fit_correlations(
    panel: Panel,
    family: str,
    link: str | None,
    correlations: Sequence[Asked],
    method: str,
    basis_size: int | Sequence[int] | None = None,
    criterion: str = "bic",
    estimates: dict[str, Estimate] | None = None,
    *,
    ordered: bool = True,
) -> dict[Asked, PanelFit]:
    """As `fit_panel` for several working correlations, which share the search and the choice of K.

    `estimates`, from `shared_estimates` on the same input, spares the fitting for a method that
    uses that estimator.
    """
    chosen = get_method(method)
    sample, choice = _prepare(panel, family, link, correlations, basis_size, criterion)
    sample = sample.whitened() if chosen.whitens else sample
    working = {corr: _working(sample, chosen, corr, ordered) for corr in correlations}
    known = dict(estimates or {}) if chosen.estimator is spline_estimates else {}

    def fitted(corr: str, declined: str = "") -> PanelFit:
        if corr not in known:
            missing = [
                each for each in dict.fromkeys([*working.values(), corr]) if each not in known
            ]
            known.update(chosen.estimator(sample, missing, choice))
        estimate = replace(known[corr], declined=declined) if declined else known[corr]
        return PanelFit(sample, estimate, method, chosen)

    # Trial states may overflow; they are then rejected.
    with np.errstate(all="ignore"), cores_for_passes(sample.rows):
        fits, found = {corr: fitted(corr) for corr in dict.fromkeys(working.values())}, {}
        for corr, used in working.items():
            found[corr] = fits[used]
            if corr is not None and chosen.working_correlation(corr) != used:
                found[corr] = fitted(used, declined=corr)
            elif corr is None and chosen.distrusts and chosen.distrusts(fits[used]._subjects):
                found[corr] = fitted("independence", declined=used)
    return found


def _working(sample: Sample, method: Method, corr: str | None, ordered: bool = True) -> str:
    """The correlation that is fitted when `corr` is asked for."""
    if sample.has_varying_weights:
        # Nothing is known of why rows are absent, and any other choice would mix their weights.
        return "independence"
    if corr is None and not ordered:
        corr = "exchangeable"
    elif corr is None:
        corr = "ar1" if spacing.is_evenly_spaced(sample.rows) else method.uneven_corr
    corr = method.working_correlation(corr)
    if corr == "unstructured":
        unstructured.check_visits(sample)
    return corr


def shared_estimates(
    panel: Panel,
    family: str,
    link: str | None,
    correlations: Sequence[str],
    basis_size: int | Sequence[int] | None = None,
    criterion: str = "bic",
) -> dict[str, Estimate]:
    """The spline GEE estimates that Profile-BEL, GEE-Wald and Naive-EL have in common."""
    sample, choice = _prepare(panel, family, link, correlations, basis_size, criterion)
    working = dict.fromkeys(_working(sample, Method("wald"), corr) for corr in correlations)
    with np.errstate(all="ignore"):
        return spline_estimates(sample, list(working), choice)


def _prepare(
    panel: Panel,
    family: str,
    link: str | None,
    correlations: Sequence[str | None],
    basis_size: int | Sequence[int] | None,
    criterion: str,
) -> tuple[Sample, BasisChoice]:
    for corr in correlations:
        if corr is not None:
            correlation_code(corr)
    choice = BasisChoice(None if basis_size is None else np.ravel(basis_size).tolist(), criterion)
    outcome = get_family(family, link)
    warm_up()
    sample = Sample.from_panel(panel, outcome)
    dimension = sample.dimension
    if panel.n_subjects <= dimension + 1:
        raise InputError(
            f"too few subjects: {dimension} free coefficients need at least {dimension + 2}, "
            f"and there are {panel.n_subjects}"
        )
    return sample, choice
