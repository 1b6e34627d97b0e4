"""Longitudinal data as arrays, sorted by subject and time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockel import moved
from blockel.errors import InputError

if TYPE_CHECKING:
    from blockel.features.dropout.model import Dropout

Floats = NDArray[np.float64]
MONOTONE = {"increasing": 1, "decreasing": -1}
SHAPES = ("straight", "free", *MONOTONE)


class CurveTerm(NamedTuple):
    """One curve of the model.

    Attributes
    ----------
    width
        How many columns of the index it takes.
    by
        For a curve in each group: each row's group, counted from 0. All share one direction.
    shape
        One of `SHAPES`, or None to leave it to the method.
    """

    width: int
    by: Any = None
    shape: str | None = None

    @property
    def levels(self) -> int:
        return 1 if self.by is None else int(np.max(self.by)) + 1

    def groups(self, n_rows: int) -> NDArray[np.int64]:
        return np.zeros(n_rows, np.int64) if self.by is None else self.by


@dataclass(frozen=True, eq=False)
class Panel:
    """Checked arrays with one row for each visit. Build it with `from_arrays`.

    Attributes
    ----------
    response, linear, index, offset, time
        y, x (without an intercept, unless there is no curve), z, the offset and the visit times.
    starts
        The first row of each subject, and the number of rows at the end.
    order
        For each row, its position in the input.
    subjects
        The label of each subject.
    weights, trials, dropout
        As given to `from_arrays`, in the order of the rows; None if they were not.
    """

    response: Floats
    linear: Floats
    index: Floats
    offset: Floats
    time: Floats
    starts: NDArray[np.int64]
    order: NDArray[np.int64]
    subjects: NDArray[Any]
    weights: Floats | None = None
    trials: Floats | None = None
    dropout: "Dropout | None" = None
    curve_terms: tuple[CurveTerm, ...] = ()

    @property
    def curves(self) -> tuple[CurveTerm, ...]:
        """The curves, whose columns stand side by side in `index`."""
        width = self.index.shape[1]
        return self.curve_terms or ((CurveTerm(width),) if width else ())

    @property
    def n_rows(self) -> int:
        return len(self.response)

    @property
    def n_subjects(self) -> int:
        return len(self.subjects)

    @classmethod
    def from_arrays(
        cls,
        response: ArrayLike,
        linear: ArrayLike,
        index: ArrayLike,
        groups: ArrayLike,
        time: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        *,
        weights: ArrayLike | None = None,
        trials: ArrayLike | None = None,
        dropout: "Dropout | None" = None,
        curves: Sequence[CurveTerm] | None = None,
    ) -> "Panel":
        """Check and sort rows given in any order.

        Without `time`, a subject's visits are equally spaced, in the order of its rows.
        `weights` are sampling weights, on any scale. With `trials`, the binomial denominators,
        `response` is the proportion of successes. `dropout` gives each row the further weight of
        1 over the product of its subject's earlier chances of staying. `curves` divides the columns
        of `index` among several curves. If `index` has no column there is no curve, and `linear`
        holds the intercept.

        Examples
        --------
        >>> panel = Panel.from_arrays([1, 2, 4], [0, 1, 0], [3, 1, 2], groups=["b", "a", "b"])
        >>> panel.response.tolist(), panel.starts.tolist()
        ([2.0, 1.0, 4.0], [0, 1, 3])
        """
        labels = np.asarray(groups)
        if labels.ndim != 1 or len(labels) == 0:
            raise InputError("groups must hold one label for each row, and at least one row")
        size = len(labels)
        y = as_vector("the response", response, size)
        x, z = as_matrix("the linear part", linear, size), as_matrix("the index", index, size)
        if not (z.shape[1] or x.shape[1]):
            raise InputError("the model needs at least one column")
        shift = None if offset is None else as_vector("the offset", offset, size)
        when = np.zeros(size) if time is None else as_vector("time", time, size)

        same = labels[1:] == labels[:-1]
        is_sorted = (
            labels.dtype.kind != "V"  # Records can be sorted, but have no ">".
            and np.where(same, when[1:] >= when[:-1], labels[1:] > labels[:-1]).all()
        )
        order = np.arange(size) if is_sorted else np.lexsort((when, labels))

        def arranged(values: NDArray[Any]) -> NDArray[Any]:
            return values.copy() if is_sorted else values.take(order, axis=0)

        when = arranged(when)
        if not is_sorted:
            labels = labels[order]
            same = labels[1:] == labels[:-1]
        starts = np.concatenate(([True], ~same, [True])).nonzero()[0]
        if time is None:
            when = np.arange(size, dtype=float) - np.repeat(starts[:-1], np.diff(starts))
        if len(repeated := (same & (when[1:] == when[:-1])).nonzero()[0]):
            row = repeated[0]
            raise InputError(f"subject {labels[row]} has two rows at time {when[row]:g}")
        return cls(
            arranged(y),
            arranged(x),
            arranged(z),
            np.zeros(size) if shift is None else arranged(shift),
            when,
            starts,
            order,
            labels[starts[:-1]],
            None if weights is None else _amounts("the weights", weights, size)[order],
            None if trials is None else _amounts("the trials", trials, size)[order],
            None if dropout is None else dropout.sorted(order, same),
            () if curves is None else _sorted_curves(curves, z.shape[1], order),
        )


def _sorted_curves(
    curves: Sequence[CurveTerm], columns: int, order: NDArray[np.int64]
) -> tuple[CurveTerm, ...]:
    widths = [int(term.width) for term in curves]
    if sum(widths) != columns or min(widths, default=1) < 1:
        raise InputError(f"the curves take {widths} columns, but the index has {columns}")
    terms = []
    for width, term in zip(widths, curves, strict=True):
        _, by, shape = CurveTerm(*term)
        if shape not in (None, *SHAPES):
            raise InputError(f"unknown shape {shape!r}; choose from {', '.join(SHAPES)}")
        if by is not None:
            by = as_vector("a curve's groups", by, len(order))[order]
            if not np.array_equal(levels := np.unique(by), np.arange(len(levels))):
                raise InputError("a curve's groups must be numbered 0, 1, 2, ... with none empty")
        terms.append(CurveTerm(width, None if by is None else by.astype(np.int64), shape))
    return tuple(terms)


def _amounts(name: str, values: ArrayLike, size: int) -> Floats:
    array = as_vector(f"the column of {name.removeprefix('the ')}", values, size)
    if len(negative := np.flatnonzero(array < 0)):
        raise InputError(
            f"{name} cannot be negative, but row {negative[0]} has {array[negative[0]]:g}"
        )
    if not array.any():
        raise InputError(f"{name} are zero in every row")
    return array


def as_matrix(name: str, values: ArrayLike, size: int) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numeric: {error}") from error
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or len(array) != size:
        raise InputError(f"{name} has shape {array.shape}, but there are {size} rows")
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise InputError(f"{name} is missing or infinite in row {row}")
    return array


def as_vector(name: str, values: ArrayLike, size: int) -> Floats:
    array = as_matrix(name, values, size)
    if array.shape[1] != 1:
        raise InputError(f"{name} must be one column, not {array.shape[1]}")
    return array[:, 0]


def earlier_sums(values: Floats, starts: NDArray[np.int64]) -> Floats:
    """For each row, the sum over its subject's earlier rows."""
    before = np.cumsum(values) - values
    return before - np.repeat(before[starts[:-1]], np.diff(starts))


__getattr__ = moved.forwarding(__name__)
