"""A fit as a whole: its diagnostics, its summary and its JSON."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from blockel.display.grid import flattened
from blockel.display.overview import CurveFacts, Overview, Staying, Tests, Weighting
from blockel.display.summary import Summary
from blockel.errors import FitError
from blockel.features.dropout import table as dropout
from blockel.results import imputed, many_columns, model_tests
from blockel.results.answers import ratios
from blockel.results.checks import verdicts
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit


def diagnostics(model: NamedFit) -> pd.Series:
    fit = model.panel_fit
    names = ("edf", "penalty", "rho", "time_unit", "dispersion", "overdispersion")
    values = {
        "converged": model.converged,
        "iterations": int(fit.iterations),
        "basis_size": int(fit.basis_size),
        **{name: float(getattr(fit, name)) for name in names},
        "qic": float(fit.qic) if model.converged else math.nan,
    }
    return pd.Series(values, dtype=object, name="diagnostics")


def curve_table(model: NamedFit) -> pd.DataFrame:
    panel, rows = model.design.panel, []
    subjects = np.repeat(np.arange(panel.n_subjects), np.diff(panel.starts))
    for curve, fitted in zip(model.curves, model.panel_fit.curves, strict=True):
        for group, level in enumerate(curve.levels):
            n_subjects = np.count_nonzero(np.bincount(subjects[curve.rows_of(group)]))
            smoothness = fitted.basis_size, fitted.edf[group], fitted.penalty[group]
            span = model.index_range(curve, group)
            shape = verdicts.trend(model, curve, group), verdicts.bend(model, curve)
            rows.append([curve.label, level, n_subjects, *span, *smoothness, *shape])
    numbers = {"n_subjects": int, "lowest": float, "highest": float}
    numbers |= {"basis_size": int, "edf": float, "penalty": float}
    columns = ["curve", "group", *numbers, "trend", "bend"]
    return pd.DataFrame(rows, columns=columns, dtype=object).astype(numbers)


def staying(model: NamedFit, level: float = 0.95) -> Staying | None:
    design, fit = model.design, model.panel_fit.dropout
    if fit is None or design.panel.dropout is None:
        return None
    terms = str(design.dropout)
    return dropout.describe(terms, design.dropout_names, design.panel.dropout, fit, level)


def correlation_matrix(model: NamedFit) -> pd.DataFrame | None:
    fit = model.panel_fit
    if fit.correlation_matrix is None:
        return None
    times = pd.Index(fit.visit_times, name=model.design.time)
    return pd.DataFrame(fit.correlation_matrix, times, times, copy=True)


def overview(model: NamedFit, level: float) -> Overview:
    design, fit, groups = model.design, model.panel_fit, curve_table(model)
    weights = design.panel.weights
    return Overview(
        formula=design.formula.text,
        family=model.family.name,
        link=model.family.link,
        event=design.event,
        corr=fit.corr,
        method=fit.method,
        likelihood_based=fit.likelihood_based,
        groups=design.groups,
        time=design.time,
        n_subjects=design.panel.n_subjects,
        n_rows=design.panel.n_rows,
        n_dropped=design.n_dropped,
        n_linear=model.n_linear,
        curves=[
            CurveFacts(
                curve.label,
                curve.by,
                model.direction(curve),
                model.index_range(curve),
                groups[groups.curve == curve.label].drop(columns="curve"),
                design.panel.curves[curve.number].shape,
                [name for name in _columns(model) if name in curve.sources and name != curve.by],
            )
            for curve in model.curves
        ],
        diagnostics=diagnostics(model),
        n_set_aside=design.n_set_aside,
        n_trials=None if design.panel.trials is None else int(design.panel.trials.sum()),
        weights=None if weights is None else Weighting.of(str(design.weights), weights),
        dropout=staying(model, level),
        correlation_parameters=fit.correlation_parameters,
        correlation_matrix=correlation_matrix(model),
        further=many_columns.facts(model) | imputed.facts(model),
    )


def _columns(model: NamedFit) -> list[str]:
    return list(dict.fromkeys(each.column for each in model.design.formula.variables.values()))


def attempt(model: NamedFit, what: str, find: Callable[[], pd.DataFrame]) -> pd.DataFrame | None:
    """A table that cannot be made is noted, so that the rest of a summary still stands."""
    try:
        return find() if model.converged else None
    except FitError as error:
        model.note(f"There are no {what}: {str(error).rstrip('.')}.")
        return None


def tests(coefficients: Coefficients) -> Tests:
    model = coefficients.model
    return Tests(
        attempt(model, "curve tests", lambda: model_tests.curve_tests(model))
        if model.curves
        else None,
        attempt(model, "joint tests", lambda: model_tests.term_tests(coefficients)),
    )


def checks(model: NamedFit) -> pd.DataFrame | None:
    return attempt(model, "checks", lambda: verdicts.checks(model))


def summary(coefficients: Coefficients, level: float, exponentiate: bool = False) -> Summary:
    model, table, ratio = coefficients.model, coefficients.table(level), None
    if exponentiate:
        table, ratio = ratios.as_ratios(table, model.family), ratios.ratio_name(model.family)
    found = tests(coefficients)
    return Summary.of(
        overview(model, level), table, level, model.notes, found, ratio, _advice(model)
    )


def _advice(model: NamedFit) -> list[str]:
    """It is about ruling out a bend, which only some methods try to do."""
    table = checks(model) if any(curve.verdict for curve in model.panel_fit.curves) else None
    return [] if table is None else table.meaning[table.verdict == "note"].tolist()


def records(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    """A table's rows for JSON."""
    rows = [] if table is None else flattened(table).to_dict("records")
    return [_for_json({key: _plain_cell(value) for key, value in row.items()}) for row in rows]


def _plain_cell(value: Any) -> Any:
    return None if value is pd.NaT or value is pd.NA else plain_level(value)


def as_dict(coefficients: Coefficients, level: float, exponentiate: bool = False) -> dict[str, Any]:
    table, asked = coefficients.table(level), {}
    if exponentiate:
        as_ratios = ratios.as_ratios(table, coefficients.model.family)
        asked["ratios"] = records(as_ratios[table.part == "linear"].drop(columns="part"))
    fit, found = overview(coefficients.model, level), tests(coefficients)
    names = ("formula", "family", "link", "corr", "method", "n_subjects", "n_rows", "n_dropped")
    return {
        **{name: getattr(fit, name) for name in names},
        "event": fit.event,
        "level": level,
        **_for_json(fit.diagnostics.to_dict()),
        "terms": records(table),
        "direction": _for_json({k: w for curve in fit.curves for k, w in curve.direction.items()}),
        "index_range": list(fit.curves[0].index_range) if len(fit.curves) == 1 else None,
        **_additions(fit),
        **_of_features(coefficients.model),
        **asked,
        "curve_tests": records(found.curves),
        "term_tests": records(found.terms),
        "shapes": records(curve_table(coefficients.model)[["curve", "group", "trend", "bend"]]),
        "checks": records(checks(coefficients.model)),
        "warnings": list(coefficients.model.notes),
    }


def _of_features(model: NamedFit) -> dict[str, Any]:
    selection, keys = model.design.selection, dict[str, Any]()
    if selection:
        keys |= {"selected": selection.selected, "n_candidates": len(selection.names)}
    if model.design.words.restraint:
        keys["shares"] = records(many_columns.shares(model))
    if model.design.imputed:
        keys |= {"n_copies": len(model.copies), "imputed": records(imputed.table(model))}
        keys["missing_information"] = _for_json(imputed.missing_information(model).to_dict())
    return keys


def plain_level(level: Any) -> Any:
    """A group's level as a JSON value."""
    return level if level is None or isinstance(level, str | int | float) else str(level)


def _additions(fit: Overview) -> dict[str, Any]:
    """Each key is there only if the model has what it describes."""
    keys: dict[str, Any] = {}
    if not fit.is_plain:
        keys["curves"] = [
            {
                "curve": curve.label,
                "by": curve.by,
                "direction": _for_json(curve.direction.to_dict()),
                "index_range": list(curve.index_range),
                "groups": [
                    _for_json(row) | {"group": plain_level(row["group"])}
                    for row in curve.groups.to_dict("records")
                ],
            }
            for curve in fit.curves
        ]
    if fit.n_trials is not None:
        keys["n_trials"] = fit.n_trials
    if fit.weights:
        keys["weights"] = {"column": fit.weights.source, "range": list(fit.weights[1:])}
    if fit.dropout:
        weights, n_dropouts, table = fit.dropout
        keys["dropout"] = {
            "model": weights.source,
            "n_dropouts": n_dropouts,
            "terms": records(table),
            "weight_range": list(weights[1:]),
        }
    if fit.corr in ("mixed", "unstructured"):
        keys["correlation"] = _for_json(fit.correlation_parameters)
    if (matrix := fit.correlation_matrix) is not None:
        keys["correlation"] |= {
            "times": matrix.index.tolist(),
            "matrix": matrix.to_numpy().tolist(),
        }
    return keys


def _for_json(record: Mapping[Any, Any]) -> dict[str, Any]:
    return {
        key: None if isinstance(value, float) and not math.isfinite(value) else value
        for key, value in record.items()
    }
