"""Gather the tables behind each plot."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from blockel import options
from blockel.design.named_curves import NamedCurve
from blockel.design.scenarios import Scenarios
from blockel.display import check_plots, mean_plots, plots
from blockel.display.facts import index_axis
from blockel.display.names import Names
from blockel.errors import InputError
from blockel.results import likelihood, naming
from blockel.results.answers.means import means as mean_table
from blockel.results.band_tables import Bands
from blockel.results.checks import influence, lags, residuals
from blockel.results.choice import Piece
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import Hypothesis, NamedFit
from blockel.wording import listing


def curves(
    bands: Bands,
    level: float,
    resamples: int,
    seed: int,
    at: str,
    pieces: Sequence[Piece],
    ax: Axes | None = None,
    names: Names | None = None,
) -> Figure:
    model, panels = bands.model, []
    names = names or naming.names(model)
    at_means = options.choose("value of at", at, options.HELD_AT) == "mean" and model.n_linear > 0
    shown = [curve for curve in model.curves if any(p.curve == curve.number for p in pieces)]
    if ax is not None and len(shown) > 1:
        choices = listing(curve.label for curve in shown)
        raise InputError(f"One axes holds one curve. Choose with curve= from {choices}.")
    for curve in shown:
        index, lines = model.index_values(curve), []
        own = [piece for piece in pieces if piece.curve == curve.number]
        for piece in own:
            band = bands.one(level, resamples, seed, at, piece)
            rug = index[curve.rows_of(piece.group)]
            if piece.minus is not None:
                rug = np.concatenate((rug, index[curve.rows_of(piece.minus)]))
            name = None if curve.by is None else piece_name(curve, piece)
            lines.append(plots.Line(band, rug, name, piece.group))
        role: plots.Role = "with linear part" if at_means else "plain"
        if own[0].minus is not None:
            role = "difference"
        elif curve is not model.carrier:
            role = "centred"
        by = curve.by and names.label(curve.by)
        panels.append(plots.CurvePanel(lines, _direction(model, curve, names), by, role))
    return plots.draw_curves(panels, level, model.family.link, ax)


def _direction(model: NamedFit, curve: NamedCurve, names: Names) -> pd.Series:
    return model.direction(curve).rename(names.label if len(curve.names) > 1 else names.heading)


def piece_name(curve: NamedCurve, piece: Piece) -> str:
    groups = [piece.group] if piece.minus is None else [piece.group, piece.minus]
    return " minus ".join(str(curve.levels[group]) for group in groups)


def profiles(
    coefficients: Coefficients, terms: Sequence[str] | None, level: float, ax: Axes | None = None
) -> Figure:
    model = coefficients.model
    positions = [k for k in model.selected(terms) if terms is not None or k not in model.derived]
    chosen = model.names[positions]
    if len(chosen) == 0:
        raise InputError("The model has no coefficients to profile.")
    if ax is not None and len(chosen) > 1:
        raise InputError(f"One axes holds one profile. Choose from {listing(chosen)}.")
    curves = {term: likelihood.profile(coefficients, term, level) for term in chosen}
    return plots.draw_profiles(curves, coefficients.interval_table(positions, level), level, ax)


def region(
    coefficients: Coefficients, first: str, second: str, level: float, ax: Axes | None = None
) -> Figure:
    model = coefficients.model
    outline = likelihood.region(model, first, second, level)
    covariance = coefficients.covariance() if model.panel_fit.likelihood_based else None
    return plots.draw_region(outline, model.estimates, covariance, level, ax)


def weights(coefficients: Coefficients, hypothesis: Hypothesis, ax: Axes | None = None) -> Figure:
    model = coefficients.model
    values = {model.names[at]: value for at, value in model.hypothesis(hypothesis).items()}
    return plots.draw_weights(likelihood.weights(model, values), values, model.blocks, ax)


def means(
    model: NamedFit,
    column: str,
    by: str | None,
    values: Any,
    level: float,
    data: Any,
    ax: Axes | None = None,
    population: bool = False,
    names: Names | None = None,
) -> Figure:
    table = mean_table(model, column, by, values, level, data, population)
    scenarios = Scenarios(model.design, data)
    varied = scenarios.column(column)
    names = names or naming.names(model)
    axes = names.heading(varied.name), by and names.label(scenarios.column(by).name)
    heading = naming.response(model, names).heading
    return mean_plots.draw_means(table, axes, heading, bool(varied.levels), level, ax)


def joint(
    model: NamedFit,
    table: pd.DataFrame,
    level: float,
    ax: Axes | None = None,
    names: Names | None = None,
) -> Figure:
    heading = naming.response(model, names or naming.names(model)).heading
    table, axes = table.assign(value=table["quantile"]), ("quantile of every column", None)
    return mean_plots.draw_means(table, axes, heading, False, level, ax)


def residual_panels(model: NamedFit, names: Names) -> list[check_plots.Panel]:
    bins, pearson = residuals.binned(model), residuals.pearson(model)
    labels = {residuals.FITTED: residuals.FITTED}
    labels |= {curve.label: index_axis(_direction(model, curve, names)) for curve in model.curves}
    panels: list[check_plots.Panel] = []
    for name, places in residuals.abscissas(model).items():
        rows = None if naming.is_binary(model) else (places, pearson)
        found = check_plots.Residuals(labels[name], bins.loc[name], rows)
        panels.append(partial(check_plots.draw_residuals, found))
    return panels


def subject_panels(model: NamedFit, names: Names) -> list[check_plots.Panel]:
    """The correlation, if some subject has two rows, and the influence."""
    panels: list[check_plots.Panel] = []
    if len(table := lags.correlation_by_lag(model)):
        settings = model.panel_fit.corr, model.design.time and names.heading(model.design.time)
        panels.append(partial(check_plots.draw_correlation, table, *settings))
    distances = influence.influence(model)["cooks_distance"]
    return [*panels, partial(check_plots.draw_influence, distances)]


def checks(model: NamedFit) -> Figure:
    names = naming.names(model)
    panels = [*residual_panels(model, names), *subject_panels(model, names)]
    return check_plots.draw_together(panels)
