"""Fit the model to a data frame."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from blockel import limits, options
from blockel.arrays import fit_panel
from blockel.design.build import build_design
from blockel.display.progress import stopwatch
from blockel.errors import InputError
from blockel.estimation.families import get_family
from blockel.estimation.selection import BASIS_SIZES
from blockel.kernels import cache
from blockel.results import FitResult
from blockel.wording import warn

COMPILING = "blockel: compiling for this system. This takes a minute or two, and happens once."
QUADRATIC_BASIS = 3


def fit(
    formula: str,
    data: Any,
    groups: str | Sequence[str],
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
) -> FitResult:
    """Fit a partially linear single-index model to longitudinal data.

    The marginal mean is ``link(E y) = offset + x @ beta + eta(z @ alpha)``, where eta is a
    smooth curve that also carries the intercept, and alpha has unit length. Further curves
    are added to it.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + x2 + si(z1, z2)"``, where ``si`` holds the index columns. There may
        be several, and ``si(t, by=arm)`` gives a curve for each level. Factors, interactions
        and transforms are written as in formulaic; ``offset(...)`` adds an offset, and the
        response ``cbind(cases, size - cases)`` gives binomial counts.
        Its terms are run as Python, so use only formulas that you trust.
    data : pandas or polars data frame, or Arrow table
        One row for each subject and visit, in any order. Rows that lack a value in one of the
        model's columns are dropped and counted.
    groups : str or list of str
        The column, or columns, that identify a subject.
    time : str, optional
        The column of visit times: numbers or dates, at any spacing.
    family : {"gaussian", "binomial", "poisson", "negative-binomial", "gamma"}
        "bernoulli" is the same as "binomial".
    link : {"logit", "probit", "cloglog"}, optional
        For the binomial family. The others have one link: identity for Gaussian, else log.
    corr : {"independence", "exchangeable", "ar1", "unstructured", "mixed"}, optional
        The working correlation. The last three need `time`. By default "exchangeable" without
        `time`. With it "ar1", or under stable-bel "mixed" if the visits are unevenly spaced.
    method : {"stable-bel", "profile-bel", "naive-el", "gee-wald", "gee-poly"}
        How the model is estimated and how intervals are found.
    basis_size : int or list of int, optional
        The number of B-splines in the curve (K), or the numbers to choose from. stable-bel
        takes the largest, and chooses a penalty instead.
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
    family = options.choose("family", family, options.FAMILIES)
    link = None if link is None else options.choose("link", link, options.LINKS)
    method = options.choose("method", method, options.METHODS)
    criterion = options.choose("criterion", criterion, options.CRITERIA)
    if corr is not None:
        corr = options.choose("correlation", corr, options.CORRELATIONS)
    if time is None and corr is None:
        corr = "exchangeable"
    if time is None and corr in options.TIMED_CORRELATIONS:
        raise InputError(
            f"The {corr} correlation needs the column of visit times (time=, or --time). "
            "Without it the result would depend on the order of the rows."
        )
    sizes = _basis_sizes(basis_size)
    smallest = QUADRATIC_BASIS if method == "gee-poly" else min(sizes or BASIS_SIZES)
    with stopwatch("Checking the data"):
        design = build_design(
            formula,
            data,
            groups,
            time,
            get_family(family, link),
            smallest,
            weights=weights,
            trials=trials,
            dropout=dropout,
        )
    for note in design.notes:  # Before the fit, since they may explain why it fails.
        warn(note)
    announce_compiling()
    with stopwatch("Fitting"):
        panel_fit = fit_panel(
            design.panel,
            family=family,
            link=link,
            corr=corr,
            method=method,
            basis_size=sizes,
            criterion=criterion,
        )
        result = FitResult(replace(design, basis_sizes=sizes, criterion=criterion), panel_fit)
    for note in result.notes[len(design.notes) :]:
        warn(note)
    return result


def announce_compiling() -> None:
    if not cache.is_compiled():
        print(COMPILING, file=sys.stderr, flush=True)


def _basis_sizes(basis_size: Any) -> list[int] | None:
    if basis_size is None:
        return None
    is_list = isinstance(basis_size, Iterable) and not isinstance(basis_size, str)
    sizes = list(basis_size) if is_list else [basis_size]
    if not sizes:
        raise InputError("basis_size is an empty list. Leave it out to have it chosen.")
    return [options.check_count("The basis size", size, 2, limits.BASIS_SIZE) for size in sizes]
