"""Fit the default method to the wages of the Panel Study of Income Dynamics."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import blockel
from blockel.arrays import Panel, PanelFit, fit_panel
from blockel.errors import BlockelError
from study.concerns import warned
from study.errors import StudyError
from study.provenance import PathLike

DATA = "src/blockel/data/psid.csv"
SHA256 = "9af9386b7990023944b0e7d89105fcaf6f802336d802e751826eb4c863f30bd4"
SETTINGS = ["fitting.resamples"]
TABLES = {"summary": ["corr", "target", "measure"], "curve": []}
LABELS = {
    "union": "Union contract",
    "female": "Female",
    "year": "Year",
    "education": "Education",
    "experience": "Experience",
    "weeks": "Weeks worked",
}

LINEAR = ["union", "female", "year"]
INDEX = ["education", "experience", "weeks"]
CORRELATIONS = ("independence", "exchangeable", "ar1")
BAND_CORRELATION = "ar1"


def analyse(config: Mapping[str, Any], data: Path) -> dict[str, pd.DataFrame]:
    """The coefficients and other measures under each correlation, and one fit's bands."""
    workers, level = read_workers(data), config["level"]
    counts = {"subjects": workers["id"].nunique(), "years": workers["year"].nunique()}
    rows = [("", "data", *count) for count in counts.items()]
    fits = {corr: fit_wages(workers, corr) for corr in CORRELATIONS}
    for corr, fit in fits.items():
        rows += [(corr, *row) for row in _measures(fit, level)]
    rows.append((BAND_CORRELATION, INDEX[-1], "rewritten_p", _rewritten_p_value(workers)))
    rows += [(BAND_CORRELATION, *row) for row in _omitted_square(workers)]
    return {
        "summary": pd.DataFrame(rows, columns=[*TABLES["summary"], "value"]),
        "curve": _curve(fits[BAND_CORRELATION], config),
    }


def draw(config: Mapping[str, Any], output: Path, curve: Path) -> None:
    """The curve of the wage model, with its bands."""
    from study.figures import style

    table, colour = pd.read_csv(curve), style.colour("stable-bel")
    with style.panels(output, 2, 1, 3.3, sharex=True, height_ratios=[4, 1]) as grid:
        top, bottom = grid.flat
        top.plot(table["index"], table["estimate"], color=colour, label="Estimate")
        style.draw_band(top, table, "index", "stable-bel")
        top.collections[-1].set_label("Pointwise band")
        for side, label in (("lower", "Simultaneous band"), ("upper", None)):
            limit = table[f"simultaneous_{side}"]
            top.plot(table["index"], limit, "--", color=colour, linewidth=0.7, label=label)
        top.set_ylabel(r"$\hat\eta$ (log wage)")
        bottom.hist(table["index"], bins=40, weights=table["rows"], color="0.6")
        bottom.set_xlabel("Index of education, experience and weeks worked")
        bottom.set_ylabel("Rows")


def read_workers(path: PathLike) -> pd.DataFrame:
    """The data, with indicators for the factors and the year centred."""
    workers = pd.read_csv(path)
    return workers.assign(
        union=workers["union"] == "yes",
        female=workers["gender"] == "female",
        year=workers["year"] - workers["year"].median(),
    )


def fit_wages(workers: pd.DataFrame, corr: str, index: pd.DataFrame | None = None) -> PanelFit:
    """One fit, by default to the index columns as they are. It must converge."""
    columns = workers[LINEAR], workers[INDEX] if index is None else index
    panel = Panel.from_arrays(np.log(workers["wage"]), *columns, workers["id"], workers["year"])
    try:
        fit = fit_panel(panel, corr=corr)
    except BlockelError as error:
        raise StudyError(f"wages under {corr}: {error}") from error
    if not fit.converged:
        raise StudyError(f"wages under {corr}: the fit did not converge")
    return fit


def _measures(fit: PanelFit, level: float) -> Iterator[tuple[str, str, float]]:
    for position, term in enumerate(LINEAR + INDEX):
        interval = fit.interval(position, level)
        yield term, "estimate", fit.coefficients[position]
        yield term, "lower", interval.lower if interval.converged else np.nan
        yield term, "upper", interval.upper if interval.converged else np.nan
    yield INDEX[-1], "p", _p_value(fit, len(fit.coefficients) - 1)
    low, high = fit.eta(np.quantile(_index(fit), [0.25, 0.75]))
    yield "curve", "quartile_ratio", np.exp(high - low)
    yield "curve", "edf", fit.edf
    yield "fit", "rho", fit.rho
    yield "fit", "warned", warned(fit)
    yield "fit", "tied", int("panel" in fit.concerns)
    yield "fit", "separate", int("one-index" in fit.concerns)


def _rewritten_p_value(workers: pd.DataFrame) -> float:
    """For the last column's weight, with the columns reversed and standardised."""
    columns = workers[INDEX[::-1]]
    fit = fit_wages(workers, BAND_CORRELATION, (columns - columns.mean()) / columns.std())
    return _p_value(fit, len(LINEAR))


def _omitted_square(workers: pd.DataFrame) -> Iterator[tuple[str, str, float]]:
    """The test of a straight line, without the usual square of experience and with it."""
    formula = f"log(wage) ~ {' + '.join(LINEAR)} + si({', '.join(INDEX)})"
    for name, extra in (("without_square", ""), ("with_square", " + I(experience^2)")):
        with warnings.catch_warnings(action="ignore", category=blockel.BlockelWarning):
            fit = blockel.fit(formula + extra, workers, "id", "year", corr=BAND_CORRELATION)
        yield name, "straight_p", fit.test_curve("linear")["p_value"]


def _p_value(fit: PanelFit, position: int) -> float:
    test = fit.test({position: 0.0})
    return test.p_value if test.converged else np.nan


def _curve(fit: PanelFit, config: Mapping[str, Any]) -> pd.DataFrame:
    """The bands, and the number of rows nearest to each point of their grid."""
    band = fit.band(config["level"], config["fitting"]["resamples"], config["seed"], threads=1)
    names = ("index", "estimate", "lower", "upper", "simultaneous_lower", "simultaneous_upper")
    nearest = np.searchsorted((band.index[1:] + band.index[:-1]) / 2, _index(fit))
    rows = np.bincount(nearest, minlength=len(band.index))
    return pd.DataFrame({name: getattr(band, name) for name in names}).assign(rows=rows)


def _index(fit: PanelFit) -> np.ndarray:
    return fit.panel.index @ fit.coefficients[len(LINEAR) :]
