"""The same rows with one column changed, wherever the formula uses that column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from blockel.design import matrices
from blockel.design.build import Design
from blockel.design.formula import ALIAS
from blockel.design.rowwise import entangled_codes
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.tables.cells import tidy
from blockel.wording import quote, suggest

# The search for a jump looks between this many of a column's values, and splits each gap so often.
GAPS, PARTS, SPLITS = 50, 16, 6


@dataclass(frozen=True, eq=False)
class Column:
    """A column of the data. A number has no `levels`; a 0/1 column has two, and `is_binary`.

    The reference level comes first.
    """

    name: str
    aliases: list[str]
    levels: list[Any]
    is_binary: bool


class Scenarios:
    """Rows to average over: those of the fit, unless `data` gives others."""

    def __init__(self, design: Design, data: Any = None) -> None:
        self.design = design
        frame = design.frame if data is None else design.read(data)[2]
        if frame is None and data is None:
            raise InputError(
                "This fit was pickled by a version that did not keep the data's columns. Pass "
                "them with data=, or fit again."
            )
        if frame is None:
            raise InputError("No row of the data has all of the model's columns.")
        self.frame = frame.reset_index(drop=True)
        self._known = self.frame if design.frame is None else design.frame
        formula = design.formula
        used = ALIAS.findall(" ".join(map(str, [*formula.linear, *formula.index, *formula.by])))
        names = dict.fromkeys(formula.variables[alias].column for alias in used)
        self.columns = {name: self._describe(name) for name in names}
        self.entangled = entangled_codes(formula, self.frame)

    def column(self, name: Any) -> Column:
        name = tidy(str(name))
        name = name[2:-1] if name not in self.columns and name.startswith("C(") else name
        if name not in self.columns:
            hint = suggest(name, self.columns, "columns")
            raise InputError(f"The model has no column {quote(name)} to vary. {hint}")
        return self.columns[name]

    def values(self, column: Column) -> Floats:
        return self.frame[column.aliases[0]].to_numpy(float)

    def fitted_values(self, column: Column) -> Floats:
        return self._known[column.aliases[0]].to_numpy(float)

    def changed(self, frame: pd.DataFrame, column: Column, value: Any) -> pd.DataFrame:
        """`value` is a level, or for a number one value or one for each row."""
        if not column.levels:
            return frame.assign(**dict.fromkeys(column.aliases, value))
        (rows,) = np.nonzero(self._levels_by_row(column.aliases) == value)
        if not len(rows):
            raise InputError(f"No row of the data has {quote(value)} for {quote(column.name)}.")
        copies = np.full(len(frame), rows[0])
        return frame.assign(**{a: self._known[a].array.take(copies) for a in column.aliases})

    def predictors(self, frame: pd.DataFrame) -> matrices.Predictors:
        return matrices.evaluate_predictors(self.design.formula, frame, self.design.recipe)

    def neighbours(self, column: Column) -> tuple[Floats, Floats]:
        """Values just below and just above each row's, where the terms are still defined."""
        values, known = self.values(column), self.fitted_values(column)
        spread, low, high = (
            known.std(),
            min(known.min(), values.min()),
            max(known.max(), values.max()),
        )
        step = np.clip(1e-4 * values, 1e-9 * spread, 1e-5 * spread) if low > 0 else 1e-5 * spread
        return np.maximum(values - step, low), np.minimum(values + step, high)

    def has_slope(self, column: Column) -> bool:
        """Whether no term jumps, as I(x > 3) does, or is infinitely steep, as sqrt(x) is at 0."""
        formula = self.design.formula
        codes = [code for code in formula.expressions if not ALIAS.fullmatch(code)]
        if not any(column.name in formula.columns_in(code) for code in codes):
            return True
        values, first = np.unique(self.fitted_values(column), return_index=True)
        ends = np.unique(np.linspace(0, len(values) - 1, GAPS + 1).astype(int))
        low, high, gaps = values[ends[:-1]], values[ends[1:]], np.arange(len(ends) - 1)
        rows = self._known.iloc[np.repeat(first[ends[:-1]], PARTS + 1)]
        rises: list[Floats] = []
        for _ in range(SPLITS):
            grid = np.linspace(low, high, PARTS + 1, axis=1)
            found = self.predictors(self.changed(rows, column, grid.ravel()))
            terms = np.column_stack([found.linear, found.index, found.offset])
            if not rises:
                size = np.abs(terms).max(axis=0) + 1e-300
            steps = np.abs(np.diff((terms / size).reshape(*grid.shape, -1), axis=1)).max(axis=2)
            steepest = steps.argmax(axis=1)
            low, high = grid[gaps, steepest], grid[gaps, steepest + 1]
            rises.append(steps.max(axis=1))
        # Where there is a slope, two splits shrink the rise by a factor of 256.
        return not (rises[-1] > np.maximum(rises[-3] / 50, 1e-9)).any()

    def _levels_by_row(self, aliases: list[str]) -> np.ndarray:
        factor = next((alias for alias in aliases if alias in self.design.levels), aliases[0])
        return self._known[factor].to_numpy(object if factor in self.design.levels else float)

    def _describe(self, name: str) -> Column:
        design = self.design
        aliases = [a for a, each in design.formula.predictors.items() if each.column == name]
        factors = [alias for alias in aliases if alias in design.levels]
        if not factors:
            values = self._levels_by_row(aliases)
            is_binary = bool(((values == 0) | (values == 1)).all())
            return Column(name, aliases, [0, 1] if is_binary else [], is_binary)
        levels = design.levels[factors[0]].tolist()
        # Under treatment coding, one level has no coefficient.
        coded = [
            coefficient
            for term in [*design.formula.linear, *design.formula.index]
            if len(term.factors) == 1 and factors[0] in str(term)
            for coefficient in design.terms.get(design.formula.label(term), [])
        ]
        absent = [level for level in levels if not any(f"[T.{level}]" in c for c in coded)]
        levels.sort(key=lambda level: [level] != absent)
        is_wrapped = any(design.formula.variables[alias].is_factor for alias in aliases)
        return Column(name, aliases, levels, levels == [0, 1] and not is_wrapped)
