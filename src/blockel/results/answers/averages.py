"""Averages of the model over rows, and of the change between two versions of the rows."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from blockel.arrays import Estimand, Points
from blockel.design.scenarios import Column, Scenarios
from blockel.design.variables import as_frame
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.results.answers import row_shares
from blockel.results.named_fit import NamedFit
from blockel.results.predictions import as_points, chunks, is_outside
from blockel.wording import quote

# A change that takes a larger share of the rows beyond a curve's range gets a warning.
OUTSIDE_SHARE = 0.05
# A number with more values than this is no way to group rows.
MOST_GROUPS = 50


class Average(NamedTuple):
    """If it is a combination of linear coefficients and no more, `weights` are theirs.

    The squares of `sampling` add up to its variance from having sampled the subjects. It is empty
    if the rows are taken as fixed. If it is the change that one index column makes and no more,
    `position` is that of the column's weight.
    """

    estimand: Estimand
    sampling: Floats
    weights: Floats | None = None
    position: int | None = None


class Version(NamedTuple):
    """Of the rows with one column changed: the sums of the model and of x; hashes of the rest."""

    total: Average
    linear: Floats
    rest: list[bytes]


class Averages:
    """Over the fit's rows or those of `data`, each with its weights and its trials."""

    def __init__(self, model: NamedFit, data: Any = None, population: bool = False) -> None:
        model.require_inference()
        data = None if data is None else as_frame(data)
        self.model, self.scenarios = model, Scenarios(model.design, data)
        self.shares = row_shares.shares(model, data, self.scenarios.complete)
        self._subjects = (
            row_shares.subjects(model, data, self.scenarios.complete) if population else None
        )
        self._are_fitted_rows, count = data is None, len(self.shares)
        # Each copy of a pooled fit is averaged over its own rows. They stand below each other.
        self._blocks = [slice(0, count)] * len(model.copies)
        if data is None and (imputed := model.design.imputed):
            self.scenarios.frame = pd.concat(imputed.frames, ignore_index=True)
            self.shares = np.tile(self.shares, len(self._blocks)) / len(self._blocks)
            self._blocks = [slice(k, k + count) for k in range(0, len(self.shares), count)]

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

    def groups(self, by: str | None, column: Column) -> list[Any]:
        if by is None:
            return [None]
        groups = self.column(by)
        values = groups.levels or np.unique(self.scenarios.fitted_values(groups)).tolist()
        if groups is column or (not groups.levels and len(values) > MOST_GROUPS):
            raise InputError(
                f"by needs another column: a factor or 0/1, or a number with up to {MOST_GROUPS} "
                f"values, not {quote(by)}."
            )
        return values

    def frames(self, by: str | None, column: Column) -> Iterator[tuple[Any, pd.DataFrame]]:
        """Each value of `by`, and the rows with all of them given that value."""
        frame, change = self.scenarios.frame, self.scenarios.changed
        for value in self.groups(by, column):
            yield value, frame if by is None else change(frame, self.column(by), value)

    def note_dropped(self) -> None:
        if self._are_fitted_rows:
            row_shares.note_dropped(self.model)

    def points(self, column: Column, value: Any, frame: pd.DataFrame | None = None) -> Points:
        scenarios = self.scenarios
        frame = scenarios.frame if frame is None else frame
        return as_points(scenarios.predictors(scenarios.changed(frame, column, value)))

    def estimand(self, model: NamedFit, points: Points, held: bool) -> Estimand:
        return model.panel_fit.estimand(points, held)

    def total(
        self, points: Points, shares: Floats, on_link: bool = False, held: bool = True
    ) -> Average:
        """The sum of each row's mean, or its linear predictor, times its share."""
        times = len(shares) // self._blocks[0].stop
        found = [
            self._total(copy, points.take(block), times * shares[block], on_link, held)
            for copy, block in zip(self.model.copies, self._blocks, strict=True)
        ]
        sampling = np.mean([each.sampling for each in found], axis=0)
        return Average(self.model.joined([each.estimand for each in found]), sampling)

    def _total(
        self, model: NamedFit, points: Points, shares: Floats, on_link: bool, held: bool
    ) -> Average:
        family, parts, gradient = model.family, np.empty(len(shares)), np.zeros((1, 1))
        for rows in chunks(len(shares)):
            values, gradients = self.estimand(model, points.take(rows), held)
            slopes = 1.0 if on_link else family.slope(values)
            parts[rows] = shares[rows] * (values if on_link else family.mean(values))
            gradient = gradient + (shares[rows] * slopes) @ gradients
        value, sampling = parts.sum(keepdims=True), np.zeros(0)
        if self._subjects is not None:
            usual = self.shares[self._blocks[0]] * (len(self.shares) // len(parts))
            own = np.bincount(self._subjects, parts - value * usual)
            sampling = own * np.sqrt(len(own) / (len(own) - 1))
        return Average(Estimand(value, gradient), sampling)

    def differences(
        self,
        column: Column,
        pairs: Sequence[tuple[Any, Any]],
        on_link: bool = False,
        frame: pd.DataFrame | None = None,
    ) -> list[Average]:
        """The first level of each pair less the second."""
        versions, outside = {}, {}
        for level in dict.fromkeys(level for pair in pairs for level in pair):
            points = self.points(column, level, frame)
            versions[level] = self._version(points, self.shares, on_link, held=True)
            outside[level] = self.shares @ is_outside(self.model, points)
        found = [self._change(versions[one], versions[other], on_link) for one, other in pairs]
        for pair, average in zip(pairs, found, strict=True):
            for level in pair if average.weights is None else ():
                self._note_outside(outside[level], column, level)
        return found

    def slope(self, column: Column, unit: Floats | float = 1.0) -> Average:
        below, above = self.scenarios.neighbours(column)
        own = as_points(self.scenarios.predictors(self.scenarios.frame))
        # The step may cross the end of a curve, where holding it would halve the slope.
        held = bool(is_outside(self.model, own).any())
        settings = unit * self.shares / (above - below), False, held
        after, before = (self.points(column, values) for values in (above, below))
        return self._change(
            self._version(after, *settings), self._version(before, *settings), False
        )

    def _version(self, points: Points, shares: Floats, on_link: bool, held: bool) -> Version:
        groups = (curve.by for curve in points.curves if curve.by is not None)
        rest = [
            hashlib.sha256(a.tobytes()).digest() for a in (*points.index.T, points.offset, *groups)
        ]
        return Version(self.total(points, shares, on_link, held), shares @ points.linear, rest)

    def _change(self, after: Version, before: Version, on_link: bool) -> Average:
        is_linear = (on_link or self.model.family.link == "identity") and after.rest == before.rest
        weights = after.linear - before.linear
        moved = np.flatnonzero(np.not_equal(after.rest, before.rest)).tolist()
        is_alone = len(moved) == 1 and not weights.any()
        return Average(
            after.total.estimand.less(before.total.estimand),
            after.total.sampling - before.total.sampling,
            weights if is_linear and weights.any() else None,
            len(weights) + moved[0] if is_alone else None,
        )

    def _note_outside(self, share: float, column: Column, value: Any) -> None:
        if share > OUTSIDE_SHARE:
            self.model.note(
                f"With {quote(column.name)} set to {quote(value)}, {share:.0%} of the rows lie "
                "beyond the range over which their curve was fitted. It is held at its end there, "
                "so this column's effect is partly an extrapolation."
            )
