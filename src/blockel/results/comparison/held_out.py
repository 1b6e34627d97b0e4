"""Refit a model without some subjects, and find its deviance on those."""

from dataclasses import replace
from typing import Any

import numpy as np

from blockel.arrays import Panel, Points
from blockel.errors import FitError
from blockel.panel import Floats
from blockel.results.checks.residuals import panel_subjects
from blockel.results.fitting import choose_candidates, fit_design
from blockel.results.named_fit import NamedFit
from blockel.results.predictions import chunks
from blockel.wording import quote


def deal_folds(n_subjects: int, folds: int, seed: int) -> np.ndarray:
    """Each subject's fold. Subjects are in the order of their labels, whatever that of the rows."""
    return np.random.default_rng(seed).permutation(n_subjects) % folds


def deviance_by_subject(model: NamedFit, means: Floats) -> Floats:
    """For counts it is Poisson's, since each fit has an overdispersion of its own."""
    panel, mass = model.design.panel, model.panel_fit.row_weights
    each = model.family.unit_deviance(panel.response, means)
    return np.add.reduceat(each if mass is None else each * mass, panel.starts[:-1])


def held_out_means(model: NamedFit, held: np.ndarray) -> Floats:
    """The means of the rows `held`, from a fit to the others."""
    _check_represented(model, ~held)
    panel, rest = model.design.panel, _subset(model, ~held)
    linear = _linear_columns(model, rest, ~held)
    fit = fit_design(model.design, replace(rest, linear=linear[~held]))
    if not fit.converged:
        raise FitError("the refit did not converge")
    points = Points(linear[held], panel.index[held], panel.offset[held], _curves(panel, held))
    values = [fit.predictor(points.take(rows))[0] for rows in chunks(int(held.sum()))]
    return model.family.mean(np.concatenate(values))


def _linear_columns(model: NamedFit, rest: Panel, kept: np.ndarray) -> Floats:
    """On all rows. Candidates are chosen again, or the held-out rows would have had a say."""
    design, selection = model.design, model.design.selection
    if selection is None:
        return design.panel.linear
    fixed = np.delete(design.panel.linear, selection.positions, axis=1)
    among = selection.among(kept)
    chosen = choose_candidates(design, replace(rest, linear=fixed[kept]), among)
    is_kept = np.isin(selection.owners, chosen) & (np.ptp(among.matrix, axis=0) > 0)
    return np.hstack((fixed, selection.matrix[:, is_kept]))


def _check_represented(model: NamedFit, kept: np.ndarray) -> None:
    panel = model.design.panel
    chosen = model.design.selection.positions if model.design.selection else ()
    for position, column in enumerate([*panel.linear.T, *panel.index.T]):
        if np.ptp(column) and not np.ptp(column[kept]) and position not in chosen:
            raise FitError(f"{quote(model.names[position])} is constant among the other subjects")
    for curve, term in zip(model.curves, panel.curves, strict=True):
        if absent := set(range(term.levels)) - set(term.groups(panel.n_rows)[kept].tolist()):
            raise FitError(f"no other subject is in the group {quote(curve.levels[min(absent)])}")


def _subset(model: NamedFit, kept: np.ndarray) -> Panel:
    panel = model.design.panel

    def taken(values: Any) -> Any:
        return None if values is None else values[kept]

    return Panel.from_arrays(
        panel.response[kept],
        panel.linear[kept],
        panel.index[kept],
        panel_subjects(model)[kept],
        time=None if model.design.time is None else panel.time[kept],
        offset=panel.offset[kept],
        weights=taken(panel.weights),
        trials=taken(panel.trials),
        dropout=panel.dropout and panel.dropout.among(kept),
        curves=_curves(panel, kept),
    )


def _curves(panel: Panel, rows: np.ndarray) -> list[Any]:
    return [term if term.by is None else term._replace(by=term.by[rows]) for term in panel.curves]
