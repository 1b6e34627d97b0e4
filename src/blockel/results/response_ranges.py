"""Prediction intervals for new rows, and the earlier rows of their subjects."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from blockel.arrays import Estimand, Points
from blockel.design import new_rows
from blockel.design.build import Design
from blockel.design.row_weights import check_amounts
from blockel.design.variables import Mask, as_frame
from blockel.errors import InputError, UnknownColumn
from blockel.features.new_responses import Ranges, Rows, latest
from blockel.panel import Floats
from blockel.results import predictions
from blockel.results.checks.residuals import case_weights
from blockel.results.named_fit import NamedFit
from blockel.wording import locate, warn


class Visits(NamedTuple):
    """Complete rows. Their `subjects` are read only if earlier rows are to be matched."""

    points: Points
    rows: Rows
    subjects: Any = None


def predict(model: NamedFit, data: Any, history: Any, level: float) -> pd.DataFrame:
    model.require_inference()
    design, panel = model.design, model.design.panel
    if history is not None and (data is None or not design.has_groups):
        raise InputError("history= needs new rows to predict, and cannot go with groups=None.")
    time = panel.time * (design.time is not None)  # Else the order of the rows means nothing.
    trials = np.ones(panel.n_rows) if panel.trials is None else panel.trials
    rows = Rows(predictions.linear_predictor(model, panel), time, trials, panel.response)
    new: Visits | None = Visits(predictions.as_points(panel), rows)
    places: Any = panel.order
    labels, known = design.rows, None
    if history is not None:
        try:
            history = as_frame(history)
            design = design.knowing(history)
            known = _read(model, design, history, True, new_rows.responses(design, history))[1]
        except InputError as error:
            raise InputError(f"In the history: {error}") from None
    if data is not None:
        data = as_frame(data)
        labels, (places, new) = data.index, _read(model, design, data, history is not None)
    values = np.full((len(labels), 3), np.nan)
    if new is not None:
        ranges = Ranges(model.family, rows, panel.starts, case_weights(model), model.edf)
        values[places] = _intervals(model, ranges, new, known, level)
    return pd.DataFrame(values, labels, ["estimate", "lower", "upper"])


def _read(
    model: NamedFit, design: Design, data: pd.DataFrame, matched: bool, responses: Any = None
) -> tuple[Mask, Visits | None]:
    _, complete, found = design.encode(data)
    if found is None:
        return complete, None
    times, trials = np.zeros(len(data)), np.ones(len(data))
    try:
        if matched and design.time is not None:
            times = new_rows.times(design, data)
        if (counts := new_rows.trials(design, data)) is not None:
            check_amounts(counts.fillna(0), complete, "The number of trials")
            trials = counts.round().to_numpy()
    except UnknownColumn as error:
        raise InputError(f"A prediction interval needs the times and trials. {error}") from None
    own = np.zeros(len(data)) if responses is None else responses / np.maximum(trials, 1)
    usable = complete & (trials > 0) & np.isfinite(times + own)
    if not usable.any():
        return usable, None
    taken: Any = usable[complete]
    points = predictions.as_points(found).take(taken)
    if responses is None:
        predictions.warn_outside(model, points)
    elif (
        bad := usable & ~np.isfinite(model.family.unit_deviance(own, np.full(len(own), 0.5)))
    ).any():
        raise InputError(f"The response is not {model.family.name} in {locate(data.index[bad])}.")
    rows = Rows(
        predictions.linear_predictor(model, points), times[usable], trials[usable], own[usable]
    )
    subjects = design.subject_keys(data[usable], "history=") if matched else None
    return usable, Visits(points, rows, subjects)


def _earlier(new: Visits, known: Visits, is_timed: bool) -> tuple[Any, Any, Any]:
    """An order of the known rows, and each new row's range in it: its subject's earlier ones."""
    codes = pd.factorize(np.concatenate([known.subjects, new.subjects]))[0]
    visits = np.unique(np.concatenate([known.rows.time, new.rows.time]), return_inverse=True)[1]
    count, firsts = len(known.subjects), codes * (visits.max() + 1)
    places = firsts + visits
    order = np.argsort(places[:count], kind="stable")
    ends = np.searchsorted(places[order], [firsts[count:], places[count:] + (not is_timed)])
    return order, ends[0], ends[1]


def _intervals(
    model: NamedFit, ranges: Ranges, new: Visits, known: Visits | None, level: float
) -> Floats:
    fit, count = model.panel_fit, len(new.rows.time)
    order, first, stop = np.zeros(1, int), np.zeros(count, int), np.zeros(count, int)
    if known is not None:
        order, first, stop = _earlier(new, known, model.design.time is not None)
    if new.subjects is not None and (first == stop).all():
        warn("The history has no earlier response of these subjects, so it narrows no interval.")
    known, values = known or new, np.empty((count, 3))
    tails = np.array([ranges.tails(level, each) for each in (False, bool((first < stop).any()))])
    for part in predictions.chunks(count):
        rows, earlier = new.rows.take(part), latest(first[part], stop[part])
        earlier = np.where(earlier < 0, -1, order[earlier])
        found = ranges.spread.forecast(rows, known.rows, earlier)
        estimand = fit.estimand(new.points.take(part))
        if (
            earlier.size
        ):  # The error that a mean shares with the earlier ones is in their residuals.
            used: Any
            used, places = np.unique(earlier[earlier >= 0], return_inverse=True)
            cells = found.weights[earlier >= 0], (np.nonzero(earlier >= 0)[0], places)
            weights = sparse.csr_array(cells, (len(earlier), len(used)))
            before = fit.estimand(known.points.take(used))
            estimand = estimand.less(Estimand(*(weights @ each for each in before)))
        answers = fit.answers(estimand, level)
        reach = np.maximum(answers.upper - answers.estimate, answers.estimate - answers.lower)
        error = model.family.slope(rows.predictor) * reach / special.ndtri((1 + level) / 2)
        own = tails[(first[part] < stop[part]).astype(int)]
        values[part] = np.column_stack([found.mean, ranges.ends(found, error, rows.trials, own)])
    return values
