"""Longitudinal data as arrays, sorted by subject and time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from blockel.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Panel:
    """Checked arrays with one row for each visit. Build it with `from_arrays`.

    Attributes
    ----------
    response, linear, index, offset, time
        y, x (without an intercept), z, the offset and the visit times.
    starts
        The first row of each subject, and the number of rows at the end.
    order
        For each row, its position in the input.
    subjects
        The label of each subject.
    """

    response: Floats
    linear: Floats
    index: Floats
    offset: Floats
    time: Floats
    starts: NDArray[np.int64]
    order: NDArray[np.int64]
    subjects: NDArray[Any]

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
    ) -> "Panel":
        """Check and sort rows given in any order.

        Without `time`, a subject's visits are equally spaced, in the order of its rows.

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
        y = _vector("the response", response, size)
        x, z = _matrix("the linear part", linear, size), _matrix("the index", index, size)
        if z.shape[1] == 0:
            raise InputError("the index needs at least one column")
        shift = np.zeros(size) if offset is None else _vector("the offset", offset, size)
        when = np.zeros(size) if time is None else _vector("time", time, size)

        order = np.lexsort((when, labels))
        labels, when = labels[order], when[order]
        same = labels[1:] == labels[:-1]
        starts = np.concatenate(([True], ~same, [True])).nonzero()[0]
        if time is None:
            when = np.arange(size, dtype=float) - np.repeat(starts[:-1], np.diff(starts))
        repeated = np.flatnonzero(same & (when[1:] == when[:-1]))
        if len(repeated):
            row = repeated[0]
            raise InputError(f"subject {labels[row]} has two rows at time {when[row]:g}")
        x, z = x.take(order, axis=0), z.take(order, axis=0)
        return cls(y[order], x, z, shift[order], when, starts, order, labels[starts[:-1]])


def _matrix(name: str, values: ArrayLike, size: int) -> Floats:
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


def _vector(name: str, values: ArrayLike, size: int) -> Floats:
    array = _matrix(name, values, size)
    if array.shape[1] != 1:
        raise InputError(f"{name} must be one column, not {array.shape[1]}")
    return array[:, 0]
