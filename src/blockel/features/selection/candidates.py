"""The candidates' columns, and whether each could be a term of the model."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from blockel import limits
from blockel.design import checks, columns, matrices, variables
from blockel.design.formula import parse_linear
from blockel.design.sentinels import note_missing_codes
from blockel.design.words import Expansion
from blockel.errors import InputError
from blockel.estimation.families import get_family
from blockel.features.wrapped import span
from blockel.panel import Floats
from blockel.wording import quote

if TYPE_CHECKING:
    from blockel.design.build import Design


@dataclass(frozen=True, eq=False)
class Selection:
    """All the candidates, so that a refit can choose again. Rows are in the panel's order."""

    names: list[str]
    matrix: Floats
    owners: np.ndarray  # The candidate of each column.
    # Whether a candidate uses the data behind each column that stays, as arm:x does.
    overlaps: np.ndarray
    chosen: list[int]
    positions: tuple[int, ...] = ()  # Of the chosen ones' coefficients.

    @property
    def selected(self) -> list[str]:
        return [self.names[k] for k in self.chosen]

    def among(self, rows: np.ndarray) -> "Selection":
        return replace(self, matrix=self.matrix[rows])

    def placed(self, design: "Design") -> "Selection":
        """With the `positions` that they have in the final design."""
        terms = [term for name in self.selected for term in name.split(" + ")]
        names = [name for term in (*self.selected, *terms) for name in design.terms.get(term, [])]
        return replace(self, positions=tuple(sorted({*map(design.names.index, names)})))


class Candidates:
    def __init__(self, expansion: Expansion, data: pd.DataFrame, notes: list[str]) -> None:
        self._codes, self._notes, known = expansion.candidates, notes, set(data.columns)
        self._count, cells = len(data), len(self._codes) * len(data)
        limits.enforce(cells, limits.MODEL_CELLS, "Too many rows times candidates")
        self._terms, self.used = [], list[pd.Series]()
        for code in self._codes:
            name = code.strip("`")
            column = columns.clean(variables.column_of(data, name)) if name in known else None
            if column is not None and column.dtype == float:  # A formula for each would be slow.
                note_missing_codes(column, notes)
                formula, values = None, {name: column}
            else:
                formula = parse_linear(code, known)
                values = variables.read_variables(
                    formula, data, get_family("gaussian"), None, notes
                )[0]
                name = " + ".join(map(formula.label, formula.linear))
            self._terms.append((name, formula, values))
            self.used += [
                each
                for each in values.values()
                if each.dtype != float or not np.isfinite(each.to_numpy()).all()
            ]

    def among(self, design: "Design", rows: np.ndarray) -> Selection:
        """On the rows of a design, which stand at the positions `rows` of the data."""
        blocks, names = [], [name for name, *_ in self._terms]
        kept = np.isin(np.arange(self._count), rows)
        response = design.formula.columns_in(" ".join(design.formula.responses))
        for name, formula, values in self._terms:
            if {str(each.name) for each in values.values()} <= response:
                raise InputError(f"{quote(name)} is the response, so it cannot be a candidate.")
            if formula is None:
                blocks.append(values[name].to_numpy()[kept, None])
            else:
                frame = variables.assemble_fitted(formula, values, kept, self._rows(values))
                matrices.inspect_factors(formula, frame, self._notes)
                blocks.append(matrices.evaluate_predictors(formula, frame).linear)
            try:
                for column in blocks[-1].T:
                    checks.check_spread(column, name)
            except InputError as error:
                raise InputError(f"The candidate {error} Take it out of select(...).") from None
        owners = np.arange(len(names)).repeat([block.shape[1] for block in blocks])
        limits.enforce(len(owners), limits.CANDIDATES, "Too many columns in select(...)")
        matrix = np.array([column for block in blocks for column in block.T]).T[design.panel.order]
        found = Selection(names, matrix, owners, self._overlaps(design), [])
        _check_repeats(found, design)
        return found

    def _overlaps(self, design: "Design") -> np.ndarray:
        formula, found = design.formula, np.zeros((len(self._terms), len(design.names)), bool)
        sources = [{str(each.name) for each in values.values()} for *_, values in self._terms]
        for term in [*formula.linear, *formula.index]:
            own, used = design.terms.get(formula.label(term), []), formula.columns_in(term)
            is_shared = np.array([not used.isdisjoint(each) for each in sources])
            found[:, [*map(design.names.index, own)]] = is_shared[:, None]
        return found

    @staticmethod
    def _rows(values: dict[str, pd.Series]) -> pd.Index:
        return next(iter(values.values())).index


def _check_repeats(selection: Selection, design: "Design") -> None:
    """Columns that are equal up to their units have equal sketches, up to the sign."""
    panel, names, owners = design.panel, selection.names, selection.owners
    matrix = selection.matrix - selection.matrix.mean(axis=0)
    matrix /= np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    fixed = span(np.column_stack((np.ones(panel.n_rows), panel.linear, panel.index)))
    is_new = ((fixed.T @ matrix) ** 2).sum(axis=0) < 1 - 1e-10
    if len(spanned := np.flatnonzero(np.bincount(owners, is_new) == 0)):
        raise InputError(
            f"The candidate {quote(names[spanned[0]])} repeats what the terms outside select(...) "
            "hold, and those always stay. Keep it in one place."
        )
    # Two factors may share a level, so a candidate's columns are summed.
    sketches = np.random.default_rng(0).normal(size=(2, panel.n_rows)) @ matrix
    first, second = (np.bincount(owners, np.abs(row)) for row in sketches)
    order = np.argsort(first, kind="stable")
    alike = np.flatnonzero(np.hypot(np.diff(first[order]), np.diff(second[order])) < 1e-9)
    if len(alike):
        one, other = (names[k] for k in sorted(order[alike[0] : alike[0] + 2]))
        cause = "is named twice" if one == other else f"repeats {quote(one)}"
        raise InputError(f"The candidate {quote(other)} {cause}. Keep one in select(...).")
