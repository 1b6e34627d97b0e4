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
OwnTerms = dict[str, list[int]]  # By the code of each, where its columns stand in the model.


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

    def own_terms(self, name: str, is_discrete: bool) -> OwnTerms | None:
        """A column's terms, if none of them holds another column, so that they can change alone."""
        formula, design, found = self._formula, self._design, {}
        others = " ".join([*formula.offsets, *formula.by])
        if self.is_split(name) or name in formula.columns_in(others):
            return None
        for term in [*formula.linear, *formula.index]:
            if name in (used := formula.columns_in(term)):
                names = design.terms.get(formula.label(term))
                if len(used) > 1 or len(term.factors) > 1 or not names:
                    return None
                found[term.factors[0].expr] = [*map(design.names.index, names)]
        for code, positions in {} if is_discrete else found.items():
            alone = self._evaluated(code, self.sources)  # A comparison, say, is coded further.
            present = np.hstack(self.points[:2])[:, positions]
            if alone.shape != present.shape or not np.array_equal(alone, present):
                return None
        return found

    def _evaluated(self, code: str, arrays: Changes) -> Floats:
        if code in arrays:
            return np.asarray(arrays[code])[:, None]
        state = dict(self._design.recipe.transform_state) if self._design.recipe else {}
        return matrices.as_matrix(matrices.evaluate(code, pd.DataFrame(arrays), state))

    def tried(
        self,
        rows: np.ndarray,
        changes: Changes,
        terms: OwnTerms | None = None,
        alike: np.ndarray | None = None,
    ) -> Points:
        """The model's columns for these rows, repeated for each set of values in `changes`.

        Given the column's own `terms`, only those are evaluated, since formulaic would take longer
        than all the rest. For levels they are copied from the rows that are `alike`.
        """
        (values, *_), p = changes.values(), self.points.linear.shape[1]
        taken: Any = np.tile(rows, len(values) // len(rows))
        if terms is None:
            frame = pd.DataFrame(
                {alias: own[taken] for alias, own in self.sources.items()} | changes
            )
            subjects = self._who[taken] + len(self._who) * (np.arange(len(taken)) // len(rows))
            frame, recipe = self._with_splits(frame, subjects), self._design.recipe
            found = matrices.evaluate_predictors(self._formula, frame, recipe)
            return Points(found.linear, found.index, found.offset, found.curves)
        points = self.points.take(taken)
        for code, positions in terms.items():
            side = int(positions[0] >= p)
            own = np.subtract(positions, side * p)
            source: Any = self.points[side]
            target: Any = points[side]
            target[:, own] = (
                self._evaluated(code, changes) if alike is None else source[:, own][alike]
            )
        return points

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
