"""Averages of the model over rows, and of the change between two versions of the rows."""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from blockel.arrays import Estimand, Points
from blockel.design.scenarios import Column, Scenarios
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.results.named_fit import NamedFit
from blockel.results.predictions import as_points, chunks, is_outside
from blockel.wording import quote

# A change that takes a larger share of the rows beyond a curve's range gets a warning.
OUTSIDE_SHARE = 0.05


class Average(NamedTuple):
    """If it is a combination of linear coefficients and no more, `weights` are theirs."""

    estimand: Estimand
    weights: Floats | None = None


class Version(NamedTuple):
    """Of the rows with one column changed: the sums of the model and of x; a hash of the rest."""

    total: Estimand
    linear: Floats
    rest: bytes


class Averages:
    """Over the fit's rows, each with its weight and its trials, or equally over those of `data`."""

    def __init__(self, model: NamedFit, data: Any = None) -> None:
        model.require_inference()
        self.model, self.scenarios = model, Scenarios(model.design, data)
        self.shares = np.ones(len(self.scenarios.frame))
        if data is None and model.panel_fit.row_weights is not None:
            self.shares[model.design.panel.order] = model.panel_fit.row_weights
        self.shares /= self.shares.sum()
        self._are_fitted_rows = data is None

    def refusal(self, column: Column) -> str | None:
        """Why this column cannot be varied, if it cannot."""
        formula = self.model.design.formula
        for code in self.scenarios.entangled:
            if column.name in formula.columns_in(code) or not self._are_fitted_rows:
                return (
                    f"{quote(formula.label(code))} depends on the other rows. Fit with center(...) "
                    "or scale(...), which keep their constants, or add the term as a column."
                )
        return None

    def column(self, name: Any) -> Column:
        column = self.scenarios.column(name)
        if reason := self.refusal(column):
            raise InputError(f"{quote(column.name)} cannot be varied: {reason}")
        return column

    def points(self, column: Column, value: Any, frame: pd.DataFrame | None = None) -> Points:
        scenarios = self.scenarios
        frame = scenarios.frame if frame is None else frame
        return as_points(scenarios.predictors(scenarios.changed(frame, column, value)))

    def total(
        self, points: Points, shares: Floats, on_link: bool = False, held: bool = True
    ) -> Estimand:
        """The sum of each row's mean, or its linear predictor, times its share."""
        family, value, gradient = self.model.family, np.zeros(1), np.zeros((1, 1))
        for rows in chunks(len(shares)):
            values, gradients = self.model.panel_fit.estimand(points.take(rows), held)
            slopes = 1.0 if on_link else family.slope(values)
            value += shares[rows] @ (values if on_link else family.mean(values))
            gradient = gradient + (shares[rows] * slopes) @ gradients
        return Estimand(value, gradient)

    def differences(
        self, column: Column, pairs: Sequence[tuple[Any, Any]], on_link: bool = False
    ) -> list[Average]:
        """The first level of each pair less the second."""
        versions, outside = {}, {}
        for level in dict.fromkeys(level for pair in pairs for level in pair):
            points = self.points(column, level)
            versions[level] = self._version(points, self.shares, on_link, held=True)
            outside[level] = self.shares @ is_outside(self.model, points)
        found = [self._change(versions[one], versions[other], on_link) for one, other in pairs]
        for pair, average in zip(pairs, found, strict=True):
            for level in pair if average.weights is None else ():
                self._note_outside(outside[level], column, level)
        return found

    def slope(self, column: Column) -> Average:
        below, above = self.scenarios.neighbours(column)
        # The step may cross the end of a curve, where holding it would halve the slope.
        settings = self.shares / (above - below), False, not self._are_fitted_rows
        after, before = (self.points(column, values) for values in (above, below))
        return self._change(
            self._version(after, *settings), self._version(before, *settings), False
        )

    def _version(self, points: Points, shares: Floats, on_link: bool, held: bool) -> Version:
        arrays = [points.index, points.offset, *(c.by for c in points.curves if c.by is not None)]
        rest = hashlib.sha256(np.column_stack(arrays).tobytes()).digest()
        return Version(self.total(points, shares, on_link, held), shares @ points.linear, rest)

    def _change(self, after: Version, before: Version, on_link: bool) -> Average:
        is_linear = (on_link or self.model.family.link == "identity") and after.rest == before.rest
        weights = after.linear - before.linear
        return Average(
            after.total.less(before.total), weights if is_linear and weights.any() else None
        )

    def _note_outside(self, share: float, column: Column, value: Any) -> None:
        if share > OUTSIDE_SHARE:
            self.model.note(
                f"With {quote(column.name)} set to {quote(value)}, {share:.0%} of the rows lie "
                "beyond the range over which their curve was fitted. It is held at its end there, "
                "so this column's effect is partly an extrapolation."
            )
