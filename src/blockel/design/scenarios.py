"""The same rows with one column changed, wherever the formula uses that column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from blockel.design import matrices, slopes
from blockel.design.build import Design
from blockel.design.formula import ALIAS
from blockel.design.rowwise import entangled_codes
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.tables.cells import tidy
from blockel.wording import quote, suggest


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
    """Rows to average over: those of the fit, unless `data` gives others, of which some are
    `complete`.
    """

    def __init__(self, design: Design, data: Any = None) -> None:
        self.design = design
        self.complete: Any
        _, self.complete, frame = (None, None, design.frame) if data is None else design.read(data)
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
        (rows,) = np.nonzero(self.levels_by_row(column.aliases) == value)
        if not len(rows):
            raise InputError(f"No row of the data has {quote(value)} for {quote(column.name)}.")
        copies = np.full(len(frame), rows[0])
        return frame.assign(**{a: self._known[a].array.take(copies) for a in column.aliases})

    def predictors(self, frame: pd.DataFrame) -> matrices.Predictors:
        return matrices.evaluate_predictors(self.design.formula, frame, self.design.recipe)

    def has_slope(self, column: Column) -> bool:
        return not any(each.jumps(self._known) for each in self._expressions(column))

    def neighbours(self, column: Column) -> tuple[Floats, Floats]:
        """Values just below and just above each row's, where the terms are still defined."""
        values, known = self.values(column), self.fitted_values(column)
        ends = min(known.min(), values.min()), max(known.max(), values.max())
        steps = np.full(len(values), slopes.FIRST_STEP * known.std())
        for each in self._expressions(column):
            steps = each.shortened(self.frame, steps, ends)
        return slopes.around(values, steps, ends)

    def _expressions(self, column: Column) -> list[slopes.Expression]:
        formula, recipe = self.design.formula, self.design.recipe
        return [
            slopes.Expression(code, column.aliases, dict(recipe.transform_state))
            for code in formula.term_codes
            if recipe and column.name in formula.columns_in(code) and not ALIAS.fullmatch(code)
        ]

    def levels_by_row(self, aliases: list[str]) -> np.ndarray:
        factor = next((alias for alias in aliases if alias in self.design.levels), aliases[0])
        return self._known[factor].to_numpy(object if factor in self.design.levels else float)

    def _describe(self, name: str) -> Column:
        design = self.design
        aliases = [a for a, each in design.formula.predictors.items() if each.column == name]
        factors = [alias for alias in aliases if alias in design.levels]
        if not factors:
            values = self.levels_by_row(aliases)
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
