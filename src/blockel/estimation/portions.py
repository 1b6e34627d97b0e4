"""Some subjects at a time: the whole design can take ten times the data's memory."""

from collections.abc import Callable
from itertools import pairwise
from typing import TypeVar

import numpy as np

from blockel.cores import on_threads
from blockel.kernels.layout import Rows

Result = TypeVar("Result")

PORTION_ROWS = 16_384
_BY_ROW = (
    "response", "linear", "index", "offset", "root_weight", "gap_code", "time",
    "innovation_weight", "by",
)  # fmt: skip


def is_large(rows: Rows) -> bool:
    """Whether the rows are taken in portions, and so repay threads."""
    return len(rows.response) > PORTION_ROWS


def over_portions(function: Callable[[slice, Rows], Result], rows: Rows) -> list[Result]:
    """The function of some subjects and their rows, for all of them in turn or on threads."""
    subjects = len(rows.starts) - 1
    if not is_large(rows):
        return [function(slice(0, subjects), rows)]
    firsts = np.searchsorted(rows.starts, np.arange(0, len(rows.response), PORTION_ROWS))
    ends = list(pairwise(sorted({*firsts.tolist(), subjects})))
    return on_threads(lambda pair: function(slice(*pair), _of_subjects(rows, *pair)), ends)


def _of_subjects(rows: Rows, first: int, after: int) -> Rows:
    """`scale_index` stays whole, so that the curves stay where they are."""
    starts = rows.starts[first : after + 1]
    fields = {
        name: np.ascontiguousarray(getattr(rows, name)[..., starts[0] : starts[-1]])
        for name in _BY_ROW
    }
    return rows._replace(starts=starts - starts[0], **fields)
