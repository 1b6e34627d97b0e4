"""The rows of a model while some of their cells change. They are in the panel's order."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from blockel.design import matrices, splits
from blockel.design.variables import assemble
from blockel.errors import InputError
from blockel.inference.predictor import Points
from blockel.panel import Floats, Panel

if TYPE_CHECKING:
    from blockel.design.build import Design

Changes = dict[str, Any]  # Arrays, by alias.


class Rows:
    """`sources` are the data's columns by alias, and `points` the model's columns from them."""

    def __init__(self, design: "Design", data: pd.DataFrame, positions: np.ndarray) -> None:
        self._design, self._formula, panel = design, design.formula, design.panel
        read = design.read_columns(data.iloc[positions], design.formula.sources, [])
        frame = assemble(
            read, np.ones(panel.n_rows, bool), pd.RangeIndex(panel.n_rows), design.formula.logical
        )
        self.sources = {str(alias): column.values.copy() for alias, column in frame.items()}
        self._who = np.arange(panel.n_subjects).repeat(np.diff(panel.starts))
        self.points = _copied(Points(panel.linear, panel.index, panel.offset, panel.curves))

    def aliases(self, name: str) -> list[str]:
        return [alias for alias in self.sources if self._formula.variables[alias].column == name]

    def is_split(self, name: str) -> bool:
        """Whether one of its cells bears on all of its subject's rows."""
        return any(name in self._formula.columns_in(split.code) for split in self._formula.splits)

    def place(self, name: str) -> int | None:
        """Where a column stands among the model's, if it enters only as it is."""
        formula, (alias, *others) = self._formula, self.aliases(name)
        parts = [*formula.linear, *formula.index, *formula.offsets, *formula.by]
        uses = [str(part) for part in parts if name in formula.columns_in(part)]
        is_plain = uses == [alias] and not others and self.sources[alias].dtype == float
        is_plain &= name in self._design.names and not self.is_split(name)
        return self._design.names.index(name) if is_plain else None

    def tried(self, rows: np.ndarray, changes: Changes, place: int | None = None) -> Points:
        """The model's columns for these rows, repeated for each set of values in `changes`."""
        (values, *_), p = changes.values(), self.points.linear.shape[1]
        taken = np.tile(rows, len(values) // len(rows))
        if place is not None:  # formulaic would take longer than all the rest.
            points = self.points.take(taken)  # type: ignore[arg-type]
            (points.linear if place < p else points.index)[:, place - p * (place >= p)] = values
            return points
        frame = pd.DataFrame({alias: own[taken] for alias, own in self.sources.items()} | changes)
        subjects = self._who[taken] + len(self._who) * (np.arange(len(taken)) // len(rows))
        found = matrices.evaluate_predictors(
            self._formula, self._with_splits(frame, subjects), self._design.recipe
        )
        return Points(found.linear, found.index, found.offset, found.curves)

    def allows(self, name: str, value: float) -> bool:
        """Whether the formula is defined with this value in a column."""
        try:
            self.tried(np.zeros(1, int), dict.fromkeys(self.aliases(name), np.array([value])))
        except InputError:
            return False
        return True

    def keep(self, rows: np.ndarray, changes: Changes, points: Points, chosen: np.ndarray) -> None:
        """Adopt the `chosen` ones of what was tried."""
        for alias, values in changes.items():
            self.sources[alias][rows] = values[chosen]
        for own, tried in zip(self.points[:3], points[:3], strict=True):
            own[rows] = tried[chosen]
        for term, other in zip(self.points.curves, points.curves, strict=True):
            if term.by is not None:
                term.by[rows] = other.by[chosen]

    def panel(self) -> Panel:
        linear, index, offset, curves = _copied(self.points)
        arrays: dict[str, Floats] = {"linear": linear, "index": index, "offset": offset}
        return replace(self._design.panel, **arrays, curve_terms=tuple(curves))  # type: ignore[arg-type]

    def frame(self) -> pd.DataFrame:
        """As a design keeps it: the predictors, in the user's order."""
        frame = self._with_splits(pd.DataFrame(self.sources), self._who)
        frame = frame[list(self._formula.predictors)].iloc[np.argsort(self._design.panel.order)]
        return frame.reset_index(drop=True)

    def centres(self) -> dict[str, Floats]:
        """The subjects' means for each within(...) and between(...)."""
        return splits.put_splits(self._formula, pd.DataFrame(self.sources), self._who)

    def _with_splits(self, frame: pd.DataFrame, subjects: np.ndarray) -> pd.DataFrame:
        if self._formula.splits:
            splits.put_splits(self._formula, frame, np.unique(subjects, return_inverse=True)[1])
        return frame


def _copied(points: Points) -> Points:
    curves = [t if t.by is None else t._replace(by=t.by.copy()) for t in points.curves]
    return Points(points.linear.copy(), points.index.copy(), points.offset.copy(), curves)
