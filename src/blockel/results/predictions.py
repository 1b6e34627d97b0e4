"""The model's value on the rows of the fit, or on new ones."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from blockel import options
from blockel.arrays import Points
from blockel.design.named_curves import NamedCurve
from blockel.errors import InputError
from blockel.results.choice import find_curve, require_curves
from blockel.results.named_fit import NamedFit
from blockel.wording import counted, quote, warn

# Gradients are found for this many rows at a time, to bound the memory.
CHUNK_ROWS = 10_000


def predict(
    model: NamedFit, data: Any, kind: str, curve: Any = None, level: float | None = None
) -> pd.Series | pd.DataFrame:
    """With a `level`, each prediction gets its confidence interval."""
    kind = options.choose("kind of prediction", kind, ("mean", "link", "index"))
    if level is not None:
        model.require_inference()
        if kind == "index":
            raise InputError('An index has no interval. Use kind="mean" or kind="link".')
    if curve is not None and kind != "index":
        raise InputError('A prediction uses every curve. Choose a curve only with kind="index".')
    if kind == "index":
        require_curves(model.curves)
    chosen = model.curves if curve is None else [find_curve(model.curves, curve)]
    rows: Any = model.design.panel
    labels, places = model.design.rows, rows.order
    if data is not None:
        labels, places, rows = model.design.encode(data)
    names = [each.label for each in chosen] if kind == "index" else [kind]
    names = names if level is None else ["estimate", "lower", "upper"]
    values = np.full((len(labels), len(names)), np.nan)
    if rows is not None and kind == "index":
        values[places] = np.column_stack([model.index_values(each, rows.index) for each in chosen])
    elif rows is not None:
        each = [copy.design.panel if data is None else rows for copy in model.copies]
        predictor = np.mean([*map(_own_predictor, model.copies, each)], axis=0)[:, None]
        if level is not None:
            predictor = np.hstack((predictor, _limits(model, [*map(as_points, each)], level)))
        values[places] = predictor if kind == "link" else model.family.mean(predictor)
        if data is not None:
            warn_outside(model, rows)
    if len(names) > 1:
        return pd.DataFrame(values, labels, names)
    return pd.Series(values[:, 0], labels, name=kind)


def linear_predictor(model: NamedFit, rows: Any) -> np.ndarray:
    """`rows` has the arrays `linear`, `index` and `offset`, and `curves` with their groups."""
    return np.mean([_own_predictor(copy, rows) for copy in model.copies], axis=0)


def _own_predictor(model: NamedFit, rows: Any) -> np.ndarray:
    predictor = rows.offset + rows.linear @ model.panel_fit.coefficients[: model.n_linear]
    for curve in model.curves:
        index = model.index_values(curve, rows.index)
        for group, members in _groups(curve, rows):
            held = np.clip(index[members], *model.index_range(curve, group))
            predictor[members] += model.panel_fit.eta(held, curve.number, group)
    return predictor


def _groups(curve: NamedCurve, rows: Any) -> list[tuple[int, np.ndarray | slice]]:
    codes = rows.curves[curve.number].by
    return [(0, slice(None))] if codes is None else [(int(k), codes == k) for k in np.unique(codes)]


def as_points(rows: Any) -> Points:
    return Points(rows.linear, rows.index, rows.offset, rows.curves)


def chunks(count: int) -> Iterator[slice]:
    return (slice(first, first + CHUNK_ROWS) for first in range(0, count, CHUNK_ROWS))


def is_outside(model: NamedFit, rows: Any) -> np.ndarray:
    """For each row, whether some curve is held at its end there."""
    outside = np.zeros(len(rows.offset), bool)
    for curve in model.curves:
        for _, members, beyond in _beyond(model, curve, rows):
            outside[members] |= beyond
    return outside


def _limits(model: NamedFit, points: list[Points], level: float) -> np.ndarray:
    """The ends of each interval on the link scale, given the rows for each copy."""
    limits = np.empty((len(points[0].offset), 2))
    for rows in chunks(len(limits)):
        pairs = zip(model.copies, points, strict=True)
        estimand = model.joined([copy.panel_fit.estimand(own.take(rows)) for copy, own in pairs])
        limits[rows] = np.transpose(model.panel_fit.answers(estimand, level)[2:4])
    return limits


def _beyond(
    model: NamedFit, curve: NamedCurve, rows: Any
) -> Iterator[tuple[int, np.ndarray | slice, np.ndarray]]:
    index = model.index_values(curve, rows.index)
    for group, members in _groups(curve, rows):
        low, high = model.index_range(curve, group)
        yield (
            group,
            members,
            np.abs(index[members] - (low + high) / 2) > (high - low) * (0.5 + 1e-9),
        )


def warn_outside(model: NamedFit, rows: Any) -> None:
    for curve in model.curves:
        _warn_outside(model, curve, rows)


def _warn_outside(model: NamedFit, curve: NamedCurve, rows: Any) -> None:
    for group, _, beyond in _beyond(model, curve, rows):
        if outside := int(beyond.sum()):
            low, high = model.index_range(curve, group)
            which = "" if model.is_plain else f" of {curve.label}"
            whose = f" of the group {quote(curve.levels[group])}" if curve.by else ""
            warn(
                f"The index{which} is outside the fitted range{whose}, {low:.4g} to {high:.4g}, in "
                f"{counted(outside, 'row')}. The curve is held at its nearest end there."
            )
