"""The panel and the solver's state as plain data, and the fit that they give without refitting.

The kernels check no bounds. `Panel.from_arrays` and `restore_fit` check every shape and code.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from blockel import limits
from blockel.arrays import CurveTerm, Dropout, Panel, PanelFit, restore_fit
from blockel.methods import get_method
from blockel.results.storage.record import Record, require

CHECK_POINTS = 21
TOLERANCE = 1e-6


def to_record(fit: PanelFit) -> dict[str, Any]:
    panel, state = fit.panel, fit.solver_state()
    columns = ("response", "linear", "index", "offset", "time", "weights", "trials")
    return {
        "family": fit.family,
        "link": fit.link,
        "method": fit.method,
        "coefficients": fit.coefficients,
        "curves": [
            {
                "width": int(term.width),
                "by": None if term.by is None else np.asarray(term.by, np.int64),
                "shape": term.shape,
                "range": np.array(fit.curves[number].index_range, float),
                "values": _curve_values(fit, number),
            }
            for number, term in enumerate(panel.curves)
        ],
        "solver": {k: v.item() if isinstance(v, np.generic) else v for k, v in state.items()},
        "data": {
            **{name: getattr(panel, name) for name in columns},
            "subject": np.repeat(np.arange(panel.n_subjects), np.diff(panel.starts)),
            "position": panel.order,
            "dropout": panel.dropout and panel.dropout._asdict(),
        },
    }


def from_record(record: Record) -> PanelFit:
    curves = record.records("curves")
    panel = _panel(record.record("data"), curves)
    family, link, method = (record.get(key, str) for key in ("family", "link", "method"))
    with np.errstate(all="ignore"):
        fit = restore_fit(panel, family, link, method, record.get("solver", dict))
        _check_meaning(fit, record, curves)
    require(get_method(method).working_correlation(fit.corr) == fit.corr, "'corr' is impossible")
    return fit


def _panel(data: Record, curves: list[Record]) -> Panel:
    response = data.array("response", None)
    size = len(response)
    panel = Panel.from_arrays(
        response,
        data.array("linear", size, None),
        data.array("index", size, None),
        data.array("subject", size, dtype=np.int64),
        data.array("time", size),
        data.array("offset", size),
        weights=data.optional_array("weights", size),
        trials=data.optional_array("trials", size),
        dropout=_dropout(data.record("dropout"), size) if data.optional("dropout", dict) else None,
        curves=[_curve(curve, size) for curve in curves],
    )
    position = data.array("position", size, dtype=np.int64)
    require(np.array_equal(panel.order, np.arange(size)), "the rows are not sorted")
    require(np.array_equal(np.sort(position), panel.order), "'position' is not an order of rows")
    require(np.array_equal(panel.subjects, np.arange(panel.n_subjects)), "a subject has no rows")
    n_free = panel.linear.shape[1] + panel.index.shape[1] - len(curves)
    require(panel.n_subjects > n_free + 1, "too few subjects")
    return replace(panel, order=position)


def _dropout(record: Record, size: int) -> Dropout:
    flags = (record.array(key, size, dtype=np.bool_) for key in ("stayed", "at_risk"))
    return Dropout(record.array("design", size, None), *flags)


def _curve(record: Record, size: int) -> CurveTerm:
    by = record.optional_array("by", size, dtype=np.int64)
    require(by is None or 0 <= by.min() <= by.max() < limits.CURVES, "'by' is out of range")
    return CurveTerm(
        record.integer("width", 1, limits.INDEX_COLUMNS), by, record.optional("shape", str)
    )


def _curve_values(fit: PanelFit, number: int) -> np.ndarray:
    """A row for each group."""
    grid = np.linspace(*fit.curves[number].index_range, CHECK_POINTS)
    groups = range(fit.panel.curves[number].levels)
    return np.array([fit.eta(grid, number, group) for group in groups])


def _check_meaning(fit: PanelFit, record: Record, curves: list[Record]) -> None:
    """The solver's numbers must still give the results that were stored beside them."""
    p, stored = fit.panel.linear.shape[1], record.array("coefficients", len(fit.coefficients))
    pairs = [(fit.coefficients[:p], stored[:p]), (fit.coefficients[p:], stored[p:])]
    for number, curve in enumerate(curves):
        pairs.append((np.array(fit.curves[number].index_range), curve.array("range", 2)))
        pairs.append((_curve_values(fit, number), curve.array("values", None, CHECK_POINTS)))
    for found, stored in pairs:
        slack = TOLERANCE * np.abs(stored).max(initial=0)
        agrees = found.shape == stored.shape and (np.abs(found - stored) <= slack).all()
        require(agrees, "its estimates do not agree with its data")
