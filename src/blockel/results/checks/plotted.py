"""A verdict for each plot of `plot_checks`, so that a reader need not judge it by eye."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from blockel.display.facts import describe_subject
from blockel.inference.outcomes import Check
from blockel.results.checks import lags, residuals
from blockel.results.checks.influence import influence
from blockel.results.named_fit import NamedFit
from blockel.stable.extension import Extension, bonferroni
from blockel.wording import quote

SIZE = 0.01
# In a large study any bin differs from zero. A misfit is this share of the residuals' spread.
MISFIT = 0.1
# A working correlation this far from the observed one costs precision.
FAR = 0.2
# In standard errors.
LARGE_SHIFT = 1.0
FEWEST_VALUES, MOST_TESTED = 6, 20
# The model's overall mean may miss the observed one by this share, where that is a size.
OFF_LEVEL = 0.1


def plotted_checks(model: NamedFit, std_errors: pd.Series) -> Iterator[Check]:
    yield _residuals(model)
    yield from _straight_terms(model)
    if len(table := lags.correlation_by_lag(model).dropna(subset="std_error")):
        yield _correlation(model, table)
    if len(std_errors := std_errors.dropna()):
        yield _influence(model, std_errors)


def _largest(gaps: pd.Series, errors: pd.Series, least: float, df: int) -> tuple[int, bool]:
    """Which gap is the clearest, and whether it is both above `least` and beyond chance."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(np.abs(gaps / errors) * (np.abs(gaps) > least))
    return int(ratios.argmax()), bool(2 * special.stdtr(df, -ratios.max()) * len(gaps) < SIZE)


def _residuals(model: NamedFit) -> Check:
    bins, least = residuals.binned(model), MISFIT * residuals.pearson(model).std()
    at, is_clear = _largest(bins.residual, bins.std_error, least, model.design.panel.n_subjects - 1)
    if not is_clear:
        return _level(model, bins.loc[residuals.FITTED])
    row, against = bins.iloc[at], bins.index[at][0]
    where = "the fitted mean" if against == residuals.FITTED else f"the index of {against}"
    message = (
        f"Where {where} is about {row.value:.3g}, the observed mean is {row.observed:.3g} and the "
        f"model's is {row.fitted:.3g}, which is more than chance explains. Write a column as a "
        "curve, as in si(x), or add an interaction, and compare() the fits."
    )
    return Check("residuals", "warning", math.nan, message)


def _level(model: NamedFit, bins: pd.DataFrame) -> Check:
    """Under a log link a few large fitted means can carry the average, yet hardly the residuals."""
    observed, fitted = (
        np.average(bins[name], weights=bins.n_rows) for name in ("observed", "fitted")
    )
    if model.family.link != "log" or abs(fitted / observed - 1) < OFF_LEVEL:
        return Check("residuals", "ok", math.nan, "The residuals' means show no clear departure.")
    message = (
        f"The model's mean over all rows is {fitted:.3g}, and the observed one {observed:.3g}. "
        "Write a skewed column as log(x), or as a curve."
    )
    return Check("level", "warning", math.nan, message)


def _straight_terms(model: NamedFit) -> Iterator[Check]:
    """The score test for another slope in the lowest and the highest third of each number."""
    at = model.panel_fit._subjects
    linear = at.sample.rows.linear
    tested = [k for k, column in enumerate(linear) if len(np.unique(column)) >= FEWEST_VALUES]
    if not (tested := tested[:MOST_TESTED]):
        return
    bends = [
        part(linear[k], np.quantile(linear[k], share))
        for k in tested
        for part, share in ((np.minimum, 1 / 3), (np.maximum, 2 / 3))
    ]
    p_values = Extension(at.sample, at.estimate, np.array(bends)).p_values(2)
    if (p_value := bonferroni(p_values)) < SIZE:
        name = model.names[tested[int(np.nanargmin(p_values))]]
        message = (
            f"{quote(name)} does not act as a straight line on the scale of the link. Write it as "
            "a curve with si(...), or take its logarithm."
        )
        yield Check("straight-terms", "warning", p_value, message)
    elif not math.isnan(p_value):
        yield Check("straight-terms", "ok", p_value, "No linear term is seen to bend.")


def _correlation(model: NamedFit, table: pd.DataFrame) -> Check:
    df = model.design.panel.n_subjects - 1
    at, is_clear = _largest(table.observed - table.working, table.std_error, FAR, df)
    if not is_clear:
        return Check("lags", "ok", math.nan, "The working correlation is near the observed one.")
    row = table.iloc[at]
    where = "" if math.isnan(row.lag) else f" at a gap of {row.lag:.3g}"
    message = f"The residuals' correlation{where} is {row.observed:.2f}, not {row.working:.2f}."
    return Check("lags", "note", math.nan, message)


def _influence(model: NamedFit, std_errors: pd.Series) -> Check:
    table = influence(model)
    shifts = np.abs(table[[f"dfbeta[{term}]" for term in std_errors.index]].to_numpy())
    shifts /= std_errors.to_numpy()
    subject, term = np.unravel_index(np.nan_to_num(shifts).argmax(), shifts.shape)
    is_large = shifts[subject, term] > LARGE_SHIFT
    message = (
        f"Leaving out one subject moves a coefficient by at most about {shifts[subject, term]:.1f} "
        f"standard errors: that of {std_errors.index[term]}, without "
        f"{describe_subject(table.index, int(subject))}."
        + " That is one step from the estimate: refit without it to be sure."
        * bool(is_large)
    )
    return Check("influence", "warning" if is_large else "ok", math.nan, message)
