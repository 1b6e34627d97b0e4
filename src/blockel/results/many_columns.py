"""What a result says of selected terms, shrunk weights and lags."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from blockel.display.names import Names
from blockel.display.reader.study import Remark
from blockel.errors import InputError
from blockel.features.shrinkage.shrunk_fit import ShrunkFit
from blockel.features.smooth_lags import LaggedFit
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit
from blockel.wording import counted, quote

# The share of the resamples between the two ends that `shares` gives.
MIDDLE = 0.9


def shares(model: NamedFit) -> pd.DataFrame:
    if not isinstance(fit := model.panel_fit, ShrunkFit):
        raise InputError('Shares need an index with shrink="lasso" or signs="same".')
    if fit.line is None and fit.inner.curves[0].verdict == "bent":
        model.note(
            "The shares follow a bend that is in doubt, and their resamples take that curve as "
            "given. So they look more stable than they are, and too many columns may stay. Take "
            'logs of skewed columns, or compare with shape="straight".'
        )
    weights = model.direction(model.curves[0])
    sizes = np.abs([weights * model.design.panel.index.std(axis=0), *fit.draws])
    own, *draws = sizes / np.maximum(sizes.sum(axis=1, keepdims=True), 1e-300)
    low, high = np.quantile(draws, [(1 - MIDDLE) / 2, (1 + MIDDLE) / 2], axis=0)
    columns = {"share": own, "share_low": low, "share_high": high}
    return weights.to_frame().assign(**columns, kept=(fit.draws != 0).mean(axis=0))


def mixed_signs(model: NamedFit) -> list[str]:
    """A warning, if the free weights clearly point both ways."""
    if not (isinstance(fit := model.panel_fit, ShrunkFit) and model.design.words.signs):
        return []
    ratios = (fit.inner.coefficients / fit.inner.std_errors)[fit.derived]
    if min(ratios.max(), -ratios.min()) < -special.ndtri(0.05 / len(ratios)):
        return []
    one, other = (quote(model.names[fit.derived][k]) for k in (ratios.argmax(), ratios.argmin()))
    return [
        f'The data contradict signs="same": {one} and {other} act in opposite directions. The '
        "weights and predictions are then biased, though the joint effect and the intervals hold."
    ]


def lag_weights(coefficients: Coefficients, level: float) -> dict[str, pd.DataFrame]:
    """For each lags(...) in a curve: the lag, and its weight with the interval."""
    model, tables = coefficients.model, {}
    for label, names, _ in model.design.words.runs:
        if len(names) > 1:
            first = next(lag for lag in model.design.words.lags if lag.name in names[0]).visits
            table = coefficients.interval_table(model.selected(names), level)[["lower", "upper"]]
            lags = np.arange(first, first + len(names))
            tables[label] = table.assign(lag=lags, estimate=model.estimates)
    if not tables:
        raise InputError("The model has no lags(...) in si(...), so it has no weights by lag.")
    return tables


def without_p_values(model: NamedFit, table: pd.DataFrame, of: str | None = None) -> pd.DataFrame:
    """Effects, or the pairs `of` one column, with no p-value where its terms have none."""
    if untested := untested_columns(model):
        owners = [of or table.attrs["comparisons"][label].column for label in table.index]
        table.loc[np.isin(owners, list(untested)), table.columns.str.startswith("p_")] = np.nan
    return table


def untested_columns(model: NamedFit) -> set[str]:
    """The data's columns that only selected terms and shrunk weights use."""
    design, names = model.design, set(model.names[model.untested])
    formula, used = design.formula, {True: set[str](), False: set[str]()}
    for term in [*formula.linear, *formula.index] if names else ():
        own = design.terms.get(formula.label(term), [])
        used[bool(names.intersection(own))] |= formula.columns_in(term)
    return used[True] - used[False]


def facts(model: NamedFit) -> dict[str, str]:
    """Lines for the summary."""
    design, fit, found = model.design, model.panel_fit, {}
    if selection := design.selection:
        found["Selection"] = (
            f"{len(selection.chosen)} of {counted(len(selection.names), 'candidate')} stayed"
            + "; they have no p-values, and their intervals ignore the search"
            * bool(selection.chosen)
        )
    if isinstance(fit, ShrunkFit):
        count = len(fit.derived)
        found["Shrinkage"] = (
            f"{design.words.restraint} keeps {count - fit.unspent} of {count} columns; intervals, "
            "tests and checks come from the free weights"
        )
    if isinstance(fit, LaggedFit):
        sizes = (f"{each.size} for {each.stop - each.start} lags" for each in fit.stretches)
        found["Lags"] = f"smooth weights, with degrees of freedom {', '.join(sizes)}"
    return found


def remarks(model: NamedFit, names: Names) -> Iterator[Remark]:
    """For the report."""
    design, fit = model.design, model.panel_fit
    if selection := design.selection:
        stayed = f"{len(selection.chosen)} of {counted(len(selection.names), 'candidate term')}"
        yield Remark(
            f"The data selected {stayed}"
            + f": {names.listed(selection.selected)}. Their effects may be overstated, and a term "
            "that was left out may still matter."
            * bool(selection.chosen)
            + "." * (not selection.chosen),
            f"We kept {stayed}, by double selection for the response and for each term that was "
            "fixed in advance; the intervals of the selected terms do not allow for that search.",
        )
    if isinstance(fit, ShrunkFit):
        words, count = design.words, len(fit.derived)
        how = ["shrunk by a cross-validated lasso"] * words.shrink + [
            "held to one sign"
        ] * words.signs
        yield Remark(
            f"The index keeps {count - fit.unspent} of its {count} columns. Which ones stay is "
            "uncertain, so their joint effect is firmer than their single ones.",
            f"The weights of the index were {' and '.join(how)}; the joint effect and all "
            "intervals come from the unrestricted weights.",
        )
    if isinstance(fit, LaggedFit):
        yield Remark("", "The weights of the lags were a smooth function of the lag.")
