"""The table of `blockel.compare`."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from blockel import options
from blockel.display.progress import tracked
from blockel.errors import BlockelError, FitError, InputError
from blockel.panel import Floats
from blockel.results.checks.residuals import panel_subjects
from blockel.results.comparison import held_out
from blockel.results.comparison.alike import check_alike
from blockel.results.fit_result import FitResult
from blockel.results.named_fit import NamedFit
from blockel.wording import quote, warn

DEFAULT_FOLDS = 10
# The deviance of a pooled fit is the mean over so many of its copies.
MOST_COPIES = 5


def compare(
    fits: Mapping[str, FitResult] | Sequence[FitResult], folds: int | None = None, seed: int = 0
) -> pd.DataFrame:
    """Set fits side by side, with their deviance on held-out subjects from the same folds.

    Each is fitted again without each fold, with its own options. Its direction, smoothness and
    correlation are estimated anew.

    Parameters
    ----------
    fits : dict or list of FitResult
        Fits to the same rows, response and weights. A dict names them.
    folds : int, optional
        By default 10, or one for each subject if they are fewer.
    seed : int
        The same seed gives the same folds, in any order of the rows.

    Returns
    -------
    pandas.DataFrame
        A row for each fit: its options, its effective degrees of freedom `edf`, its `deviance`
        on the fitted rows and its `held_out` deviance, which is lower for a better fit.
        `difference` is from the best, and `std_error` is that of the difference. If some refits
        fail, these three are NaN, `failed_folds` counts them and a warning gives the cause.

    Raises
    ------
    InputError
        If the fits' deviances cannot be compared.

    Examples
    --------
    >>> import blockel
    >>> epil, model = blockel.load_example("epil"), dict(groups="subject", family="poisson")
    >>> fits = {x: blockel.fit(f"y ~ trt + si({x})", epil, **model) for x in ("age", "lbase")}
    >>> blockel.compare(fits, folds=5)["held_out"].idxmin()
    'lbase'
    """
    models = _named(fits)
    check_alike(models)
    n_subjects = next(iter(models.values())).design.panel.n_subjects
    folds = min(DEFAULT_FOLDS, n_subjects) if folds is None else folds
    folds = options.check_count("The number of folds", folds, 2, n_subjects)
    fold_of = held_out.deal_folds(n_subjects, folds, options.check_seed(seed))
    found = [_cross_validate(name, model, fold_of) for name, model in models.items()]
    losses = np.array([each for each, _ in found])
    totals = losses.sum(axis=1)
    excess = losses - losses[np.where(np.isnan(totals), np.inf, totals).argmin()]
    table = pd.DataFrame([*map(_describe, models.values())], pd.Index([*models], name="model"))
    table = table.assign(
        held_out=totals,
        difference=excess.sum(axis=1),
        std_error=excess.std(axis=1, ddof=1) * math.sqrt(n_subjects),
        failed_folds=[failed for _, failed in found],
    )
    table.attrs.update(folds=folds, seed=int(seed))
    return table


def _named(fits: Any) -> dict[str, NamedFit]:
    if isinstance(fits, list | tuple):
        fits = {f"model {number}": fit for number, fit in enumerate(fits, 1)}
    if not isinstance(fits, Mapping) or len(fits) < 2:
        raise InputError("Give at least two fits, as a list or as a dict that names them.")
    for name, fit in fits.items():
        if not isinstance(fit, FitResult):
            raise InputError(f"{quote(name)} is a {type(fit).__name__}, not a result of fit().")
        if not fit.converged:
            raise FitError(f"{quote(name)} did not converge, so it cannot be compared.")
    return {name: fit._model for name, fit in fits.items()}


def _cross_validate(name: str, model: NamedFit, fold_of: np.ndarray) -> tuple[Floats, int]:
    """Each subject's deviance when it is held out, and the number of refits that failed."""
    if model.design.spec.criterion is None:
        warn(
            f"{quote(name)} comes from a version that did not keep basis_size and criterion, so "
            "its refits use the basis size that it ended with."
        )
    if model.design.imputed:
        warn(
            f"The imputed values of {quote(name)} were drawn with all responses in view, so its "
            "held-out deviance flatters the columns that have such values."
        )
    folds, row_folds = int(fold_of.max()) + 1, fold_of[panel_subjects(model)]
    copies = model.copies[:MOST_COPIES]
    means, causes = np.full((len(copies), len(row_folds)), np.nan), []
    for fold in tracked(range(folds), "Refits"):
        held = row_folds == fold
        try:
            means[:, held] = [held_out.held_out_means(copy, held) for copy in copies]
        except BlockelError as error:
            causes.append(str(error).rstrip("."))
    if causes:
        warn(
            f"{quote(name)} has no held-out deviance, since {len(causes)} of its {folds} refits "
            f"failed: {'; '.join(dict.fromkeys(causes))}."
        )
        return np.full(len(fold_of), np.nan), len(causes)
    return np.mean([*map(held_out.deviance_by_subject, copies, means)], axis=0), 0


def _describe(model: NamedFit) -> dict[str, Any]:
    fit = model.panel_fit
    return {
        "formula": model.design.formula.text,
        **{name: getattr(fit, name) for name in ("family", "link", "corr", "method")},
        "edf": model.edf,
        "deviance": np.mean([*map(_deviance, model.copies)]),
    }


def _deviance(model: NamedFit) -> float:
    return float(held_out.deviance_by_subject(model, model.panel_fit.fitted).sum())
