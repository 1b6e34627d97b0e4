"""Find a column that the others, or a curve, already span."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from blockel.errors import InputError
from blockel.panel import Floats
from blockel.wording import listing, quote

# Shares of a column's variance that the columns before it leave unexplained.
COLLINEAR = 1e-10
NEARLY_COLLINEAR = 1e-4
BLOCK_ROWS = 50_000


class Span(NamedTuple):
    """Columns that a curve spans whatever its direction and size."""

    label: str
    columns: Floats
    names: list[str]
    has_weights: bool  # Whether each of the columns has a weight to estimate.
    by: str
    intercepts: Floats  # A column for each group but the first.


class _Column(NamedTuple):
    name: str
    span: Span | None
    tested_against: int  # This many of the columns before it.


def curve_columns(index: Floats, basis_size: int) -> Floats:
    """The columns of a `Span` without groups."""
    if index.shape[1] > 1:
        return index
    distinct, codes = np.unique(index[:, 0], return_inverse=True)
    if len(distinct) <= basis_size:
        return (codes[:, None] == np.arange(1, len(distinct))).astype(float)
    scaled = (index - index.mean()) / index.std()
    return np.hstack([scaled**power for power in range(1, min(basis_size, 4))])


def lies_within(inner: Floats, outer: Floats) -> bool:
    """Whether a constant and the columns of `outer` span those of `inner`."""
    correlation, size = _correlation([outer, inner]), outer.shape[1]
    return all(_regress(correlation, j, size)[1] < COLLINEAR for j in range(size, len(correlation)))


def check_rank(linear: Floats, names: list[str], spans: Sequence[Span], notes: list[str]) -> None:
    """Regress each column on those before it. None may be constant."""
    parts, columns = _arrange(linear, names, spans)
    correlation = _correlation(parts)
    if (np.linalg.eigvalsh(correlation) > NEARLY_COLLINEAR).all():  # No share is smaller.
        return
    for j, column in enumerate(columns):
        if not column.tested_against:
            continue
        slopes, unexplained = _regress(correlation, j, column.tested_against)
        if unexplained > NEARLY_COLLINEAR:
            continue
        involved = [columns[k] for k in np.flatnonzero(abs(slopes) > 1e-2 * abs(slopes).max())]
        others = listing(dict.fromkeys(each.name for each in involved))
        curves = {each.span.label: each.span for each in involved if each.span}
        if column.span and curves.keys() - {column.span.label}:
            labels = " and ".join(dict.fromkeys([*curves, column.span.label]))
            if unexplained < COLLINEAR:
                raise InputError(
                    f"The curves {labels} cannot be told apart: {quote(column.name)} is collinear "
                    f"with {others}, counting what each curve can fit. Remove one of them."
                )
            notes.append(f"The curves {labels} can hardly be told apart.")
            continue
        counted = [s.label for s in curves.values() if not s.has_weights or s.intercepts.size]
        if counted and column.span is None:
            is_plain = len(spans) == 1 and not spans[0].intercepts.size
            others += f", counting the curve of {'si(...)' if is_plain else ' and '.join(counted)}"
        if unexplained < COLLINEAR:
            raise InputError(
                f"{quote(column.name)} is collinear with {others}: its effect cannot be told "
                "apart from theirs. Remove one of them."
            )
        notes.append(f"{quote(column.name)} is nearly collinear with {others}.")


def _arrange(
    linear: Floats, names: list[str], spans: Sequence[Span]
) -> tuple[list[Floats], list[_Column]]:
    """Intercepts may repeat, and so may what one curve spans; weights and slopes may not."""
    parts = [span.intercepts for span in spans]
    columns = [_Column(span.by, span, 0) for span in spans for _ in span.intercepts.T]
    weighted: list[Floats] = []
    for span in spans:
        start = len(columns)
        for name, values in zip(span.names, span.columns.T, strict=True):
            # Two indices may share a column; `check_curves` has judged that.
            if span.has_weights and any(np.array_equal(values, other) for other in weighted):
                continue
            parts.append(values[:, None])
            columns.append(_Column(name, span, len(columns) if span.has_weights else start))
        weighted += list(span.columns.T) if span.has_weights else []
    columns += [_Column(names[j], None, len(columns) + j) for j in range(linear.shape[1])]
    return [*parts, linear], columns


def _regress(correlation: Floats, column: int, first: int) -> tuple[Floats, float]:
    """The slopes of a column on the `first` ones, and the share that they leave unexplained."""
    known, wanted = correlation[:first, :first], correlation[:first, column]
    slopes = np.asarray(np.linalg.lstsq(known, wanted, rcond=1e-13)[0], float)
    return slopes, float(1 - wanted @ slopes)


def _correlation(parts: list[Floats]) -> Floats:
    """Computed in blocks of rows, to need no copy of the data."""
    centre = np.concatenate([part.mean(axis=0) for part in parts])
    products = np.zeros((len(centre), len(centre)))
    for start in range(0, len(parts[0]), BLOCK_ROWS):
        block = np.hstack([part[start : start + BLOCK_ROWS] for part in parts]) - centre
        products += block.T @ block
    scale = np.sqrt(np.diag(products))
    return products / np.outer(scale, scale)
