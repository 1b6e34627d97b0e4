"""What a pooled result says of its imputations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from blockel.display.names import Names
from blockel.display.reader.study import Remark
from blockel.errors import InputError
from blockel.features.imputation.record import Drawn, Imputed
from blockel.results.named_fit import NamedFit
from blockel.wording import counted

COLUMNS = ["unit", "observed", "missing", "censored", "error"]
# The terms whose missing information the summary names.
MOST_TERMS = 6


def require(model: NamedFit) -> Imputed:
    if model.design.imputed is None:
        raise InputError("Nothing was imputed in this fit. See impute=, below= and errors=.")
    return model.design.imputed


def table(model: NamedFit) -> pd.DataFrame:
    columns = require(model).columns
    rows = [(c.unit, len(c.observed), c.missing, c.censored, c.error) for c in columns]
    return pd.DataFrame(rows, pd.Index([c.name for c in columns], name="column"), COLUMNS)


def missing_information(model: NamedFit) -> pd.Series:
    fit: Any = model.panel_fit
    found = fit.pooled.missing_information[model.free] if model.design.imputed else 0.0
    return pd.Series(found, model.terms, dtype=float, name="missing_information")


def facts(model: NamedFit) -> dict[str, str]:
    """Lines for the summary."""
    if not (imputed := model.design.imputed):
        return {}
    what = "; ".join(map(_described, imputed.columns)) or "nothing differs"
    where = f" from {imputed.source}" if imputed.source else ""
    found = {
        "Imputed": f"{what}; {len(imputed.frames)} copies{where}, pooled by {_rules(imputed)}",
        "Assuming": _assumptions(imputed),
    }
    if model.converged and len(fractions := missing_information(model)):
        largest = fractions.nlargest(MOST_TERMS)
        shares = ", ".join(f"{share:.0%} for {term}" for term, share in largest.items())
        rest = ", and less for the rest" * (len(largest) < len(fractions))
        found["Missing info"] = f"the fraction of missing information is {shares}{rest}"
    return found


def remarks(model: NamedFit, names: Names) -> Iterator[Remark]:
    """For the report."""
    if imputed := model.design.imputed:
        columns = [column._replace(name=names.label(column.name)) for column in imputed.columns]
        how = (
            f"We fitted the model to {len(imputed.frames)} completed copies of the data"
            if imputed.source
            else f"We drew {len(imputed.frames)} completed copies of the data by multiple "
            "imputation compatible with the model"
        )
        share = np.nan_to_num(missing_information(model)).max(initial=0)
        has_weights = any(term.width > 1 for term in model.design.panel.curves)
        is_tested = has_weights and model.copies[0].panel_fit.likelihood_based
        tests = "An index's weights were pooled by their empirical likelihood tests. " * is_tested
        yield Remark(
            f"Values of {names.listed(c.name for c in imputed.columns) or 'some columns'} were "
            f"imputed. The intervals allow for that, if {_assumptions(imputed)}.",
            f"{how} ({'; '.join(map(_described, columns))}), assuming that "
            f"{_assumptions(imputed)}, and pooled the fits by {_rules(imputed)}. {tests}"
            f"The largest fraction of missing information was {share:.0%}.",
        )


def _rules(imputed: Imputed) -> str:
    if (worth := round(imputed.worth)) == len(imputed.frames):
        return "Rubin's rules"
    return f"Rubin's rules, as {worth} independent copies since successive draws are alike"


def _described(column: Drawn) -> str:
    whole = counted(len(column.observed) + column.missing + column.censored, column.unit)
    counts = {"missing": column.missing, "beyond a limit": column.censored}
    parts = [f"{kind} in {count:,} of {whole}" for kind, count in counts.items() if count]
    parts += [f"measured with an error of SD {column.error:.3g}"] * bool(column.error)
    return f"{column.name} {' and '.join(parts) or 'from other visits'}"


def _assumptions(imputed: Imputed) -> str:
    if imputed.source:
        return (
            "the copies were drawn from a model that holds this one, with its curves and subjects"
        )
    missing, censored, error = np.sum([column[2:5] for column in imputed.columns], axis=0)
    parts = {
        "values are missing at random, given the response and the model's columns": missing,
        "values beyond a limit continue the column's normal or log-normal shape": censored,
        "errors are normal, and independent of each other and of all else": error,
    }
    return "; ".join(text for text, count in parts.items() if count) or "it is fixed in a subject"
