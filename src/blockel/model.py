"""Fit the model to a data frame."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from blockel.design.about import About
from blockel.design.variables import as_frame
from blockel.display.progress import stopwatch
from blockel.kernels import cache
from blockel.results import FitResult
from blockel.results.fitting import fit_design
from blockel.results.request import Request
from blockel.wording import warn

COMPILING = "blockel: compiling for this system. This takes a minute or two, and happens once."


def fit(
    formula: str,
    data: Any,
    groups: str | Sequence[str] | None,
    time: str | None = None,
    *,
    family: str = "gaussian",
    link: str | None = None,
    corr: str | None = None,
    method: str = "stable-bel",
    basis_size: int | Sequence[int] | None = None,
    criterion: str = "bic",
    weights: str | None = None,
    trials: str | None = None,
    dropout: str | None = None,
    impute: int | None = None,
    below: Mapping[str, float | str] | None = None,
    errors: Mapping[str, float | Sequence[str]] | None = None,
    imputation: str | None = None,
    seed: int = 0,
) -> FitResult:
    """Fit a partially linear single-index model to longitudinal data.

    The marginal mean is ``link(E y) = offset + x @ beta + eta(z @ alpha)``, where eta is a
    smooth curve that also carries the intercept, and alpha has unit length. Further curves
    are added to it.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + x2 + si(z1, z2)"``, where ``si`` holds the index columns. There may
        be several, or none for a linear GEE. ``si(t, by=arm)`` gives a curve for each level, and
        ``si(a, b, shape="increasing")`` one that is "increasing", "decreasing", "straight" or
        "free". Factors, interactions
        and transforms are written as in formulaic; ``offset(...)`` adds an offset, and the
        response ``cbind(cases, size - cases)`` gives binomial counts. ``within(x)`` is the
        deviation from the subject's mean, and ``between(x)`` is that mean. ``cols("pcb*")``
        stands for every column that matches, and ``select(...)`` holds terms that may be dropped.
        ``si(a, b, c, shrink="lasso")`` draws the weights toward zero, and ``signs="same"`` to one
        sign. ``lag(x, 2)`` is the value two visits earlier, and ``si(lags(x, 0, 12))`` gives
        those lags smooth weights.
        Its terms are run as Python, so use only formulas that you trust.
    data : pandas or polars data frame, Arrow table, or dict of columns
        One row for each subject and visit, in any order. Rows that lack a value in one of the
        model's columns are dropped and counted.
    groups : str, list of str or None
        The column, or columns, that identify a subject. With None, each row is its own subject.
    time : str, optional
        The column of visit times: numbers or dates, at any spacing.
    family : {"gaussian", "binomial", "poisson", "negative-binomial", "gamma"}
        "bernoulli" is the same as "binomial".
    link : {"logit", "probit", "cloglog"}, optional
        For the binomial family. The others have one link: identity for Gaussian, else log.
    corr : {"independence", "exchangeable", "ar1", "unstructured", "mixed"}, optional
        The working correlation. The last three need `time`. By default "exchangeable" without
        `time`. With it "ar1", or under stable-bel "mixed" if the visits are unevenly spaced.
        stable-bel changes a default to "independence", with a warning, if its check of the panel
        fails.
    method : {"stable-bel", "profile-bel", "naive-el", "gee-wald", "gee-poly"}
        How the model is estimated and how intervals are found.
    basis_size : int or list of int, optional
        The number of B-splines in the curve (K), or the numbers to choose from: by default 6, 8,
        10 and 12, and never more than the index's distinct values allow. stable-bel takes the
        largest, and chooses a penalty instead. gee-poly ignores it.
    criterion : {"bic", "aic", "cv"}
        How the number is chosen. "cv" holds out whole subjects.
    weights : str, optional
        The column of sampling or inverse-probability weights. Their scale does not matter.
    trials : str, optional
        For the binomial family, the column of trials. The response then counts the successes.
    dropout : str, optional
        The terms of a logistic model for staying until the next visit, such as
        ``"C(time) + arm + y"``, with their values at the last visit seen. Rows are weighted by
        the inverse of their probability of being seen. It needs `time`.
    impute : int, optional
        Complete the covariates so many times, and pool the fits by Rubin's rules. Missing cells
        are drawn, and cells such as ``<0.1`` are drawn beyond their limit.
    below : dict, optional
        By column, a limit of detection: a number, or the name of a column. Values under it are
        substitutes, and are drawn anew. It implies ``impute=20``.
    errors : dict, optional
        By column, the standard deviation of its measurement error, or a list of the columns that
        measure it repeatedly. It implies ``impute=20``.
    imputation : str, optional
        The column that numbers copies which were completed elsewhere. Copy 0 is the original.
    seed : int
        For imputation, and the folds and resamples of a shrunk index. The same call gives the
        same result.

    Returns
    -------
    FitResult
        Intervals, tests and bands are computed when they are first asked for.

    Raises
    ------
    InputError
        If the data, the formula or an option cannot be used.
    FitError
        If no estimate could be found.

    Warns
    -----
    BlockelWarning
        For dropped rows, a fit that did not converge, and whatever else needs a look.

    Examples
    --------
    >>> import blockel
    >>> result = blockel.fit(
    ...     "y ~ trt + base + age + si(period)", blockel.load_example("epil"),
    ...     groups="subject", time="period",
    ...     family="poisson", corr="exchangeable", method="gee-wald",
    ... )
    >>> result.params.round(3)
    term
    trt[T.progabide]   -0.147
    base                0.023
    age                 0.024
    Name: estimate, dtype: float64
    """
    settings: dict[str, Any] = {"family": family, "link": link, "corr": corr, "method": method}
    settings |= {"basis_size": basis_size, "criterion": criterion}
    request = Request(formula, groups, time, weights, trials, dropout, seed, settings)
    frame = as_frame(data)
    if any(each is not None for each in (impute, below, errors, imputation)):
        from blockel.results import pooling

        announce_compiling()
        design, panel_fit = pooling.fit_pooled(request, frame, impute, below, errors, imputation)
    else:
        with stopwatch("Checking the data"):
            design = request.design(frame)
        for note in design.notes:  # Before the fit, since they may explain why it fails.
            warn(note)
        announce_compiling()
        with stopwatch("Fitting"):
            panel_fit = fit_design(design)
    used = [*(each.column for each in design.formula.variables.values()), design.time]
    design = replace(design, about=About.of(frame, used))
    with stopwatch("Checking the fit"):
        result = FitResult(design, panel_fit)
    for note in result.notes[0 if design.imputed else len(design.notes) :]:
        warn(note)
    return result


def announce_compiling() -> None:
    if not cache.is_compiled():
        print(COMPILING, file=sys.stderr, flush=True)
