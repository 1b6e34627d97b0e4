"""The model's curves under the user's names, and whether the data can tell them apart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from blockel import limits
from blockel.design.formula import Formula
from blockel.design.rank import Span, curve_columns, lies_within
from blockel.design.subjects import Codes
from blockel.errors import InputError
from blockel.panel import CurveTerm, Floats
from blockel.wording import counted, listing, quote

# For the curve of one group: a bend needs three values, and a band needs subjects to vary.
FEWEST_VALUES = 3
FEWEST_SUBJECTS = 3
FEW_SUBJECTS = 10


@dataclass(frozen=True, eq=False)
class NamedCurve:
    """One si(...). Without `by`, it has the single group None."""

    number: int
    label: str
    names: list[str]  # Of its index columns.
    sources: set[str]  # The data's columns that those are made from.
    columns: slice  # Its part of the index matrix.
    positions: range  # Its weights among the coefficients.
    by: str | None
    levels: list[object]
    codes: Codes | None  # Each row's group.

    def rows_of(self, group: int) -> np.ndarray | slice:
        return slice(None) if self.codes is None else self.codes == group

    def span(self, index: Floats, basis_size: int) -> Span:
        own, has_weights = index[:, self.columns], len(self.names) > 1
        groups = range(len(self.levels))
        intercepts = np.zeros((len(index), len(groups) - 1))
        for group in groups[1:]:
            intercepts[self.rows_of(group), group - 1] = 1
        if has_weights:
            return Span(self.label, own, self.names, True, self.by or "", intercepts)
        blocks = []
        for group in groups:
            values = curve_columns(own[self.rows_of(group)], basis_size)
            blocks.append(np.zeros((len(index), values.shape[1])))
            blocks[-1][self.rows_of(group)] = values
        columns = np.hstack(blocks)
        names = self.names * columns.shape[1]
        return Span(self.label, columns, names, False, self.by or "", intercepts)


def name_curves(
    formula: Formula, terms: Sequence[CurveTerm], names: list[str], levels: Mapping[str, pd.Index]
) -> list[NamedCurve]:
    n_linear, start, curves = len(names) - sum(term.width for term in terms), 0, []
    for number, (smooth, term) in enumerate(zip(formula.curves, terms, strict=True)):
        positions = range(n_linear + start, n_linear + start + term.width)
        curve = NamedCurve(
            number=number,
            label=formula.curve_label(smooth),
            names=[names[position] for position in positions],
            sources=formula.columns_in(" ".join(map(str, smooth.terms))),
            columns=slice(start, start + term.width),
            positions=positions,
            by=None if smooth.by is None else formula.label(smooth.by),
            levels=[None] if smooth.by is None else levels[smooth.by].tolist(),
            codes=term.by,
        )
        curves.append(curve)
        start += term.width
    return curves


def check_size(curves: Sequence[NamedCurve], largest_basis: int, n_rows: int) -> None:
    total = sum(len(curve.levels) for curve in curves)
    limits.enforce(total, limits.CURVES, "Too many curves, counting one for each group")
    what = "Too many rows times B-splines in the further curves"
    cells = (total - 1) * largest_basis * n_rows
    limits.enforce(cells, limits.MODEL_CELLS, what, "Fit fewer curves, or a smaller basis_size.")


def check_curves(
    curves: Sequence[NamedCurve], index: Floats, subjects: Codes, basis_size: int, notes: list[str]
) -> None:
    """`check_rank` then finds what takes three curves, or a linear term, to show."""
    for curve in curves:
        if curve.by is not None:
            _check_groups(curve, index[:, curve.columns], subjects, notes)
    for first, second in combinations(curves, 2):
        _check_pair(first, second, index, basis_size, notes)


def _check_groups(curve: NamedCurve, index: Floats, subjects: Codes, notes: list[str]) -> None:
    rows = pd.DataFrame(index)
    needed, small = min(FEWEST_VALUES, len(rows.drop_duplicates())), []
    for group, level in enumerate(curve.levels):
        members = curve.rows_of(group)
        n_subjects, n_values = (
            len(np.unique(subjects[members])),
            len(rows[members].drop_duplicates()),
        )
        if n_subjects < FEWEST_SUBJECTS:
            lack = f"{counted(n_subjects, 'subject')}, and needs {FEWEST_SUBJECTS}"
        elif n_values < needed:
            lack = f"{counted(n_values, 'distinct value')} of the index, and needs {needed}"
        else:
            small += [level] * (n_subjects < FEW_SUBJECTS)
            continue
        raise InputError(
            f"{curve.label} cannot have a curve where {quote(curve.by)} is {quote(level)}: that "
            f"group has {lack}. Merge it with another, or leave out its rows."
        )
    if small:
        notes.append(
            f"{curve.label} has groups of under {FEW_SUBJECTS} subjects: {listing(small)}. "
            "The bands of their curves are not reliable."
        )


def _check_pair(
    first: NamedCurve, second: NamedCurve, index: Floats, basis_size: int, notes: list[str]
) -> None:
    both = f"The curves {first.label} and {second.label}"
    one, other = index[:, first.columns], index[:, second.columns]
    is_inside = lies_within(one, curve_columns(other, basis_size))
    holds = lies_within(other, curve_columns(one, basis_size))
    if (is_inside and holds) or _in_step(one, other):
        grouped = " The curves of the groups include their common shape." * bool(
            first.by or second.by
        )
        raise InputError(
            f"{both} cannot be told apart: one index determines the other.{grouped} Keep one."
        )
    if is_inside or holds:
        inner, outer = (first, second) if is_inside else (second, first)
        raise InputError(
            f"{both} cannot be told apart: {outer.label} can stand for any straight line in the "
            f"index of {inner.label}. Put each column in one of them."
        )
    if any(np.array_equal(a, b) for a in one.T for b in other.T):
        notes.append(
            f"{both} share {listing(sorted(first.sources & second.sources)) or 'a column'}. Its "
            "two weights can be told apart only as far as these curves bend."
        )


def _in_step(one: Floats, other: Floats) -> bool:
    """Whether two single columns put the rows in the same order, as t and log(t) do."""
    if one.shape[1] > 1 or other.shape[1] > 1:
        return False
    ranks, others = (np.unique(x[:, 0], return_inverse=True)[1] for x in (one, other))
    return np.array_equal(ranks, others) or np.array_equal(ranks, others.max() - others)
