"""What a pooled fit keeps of its copies."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from blockel.panel import Floats


class Drawn(NamedTuple):
    """One column. For a factor, `observed` and `draws` number its `levels`.

    Attributes
    ----------
    unit
        "row" or "subject": what the counts count, and what has one value.
    error
        The standard deviation of one measurement, or 0.
    draws
        A row for each copy, with its values for the uncertain cells.
    """

    name: str
    unit: str
    missing: int
    censored: int
    error: float
    observed: Floats
    draws: Floats
    levels: list[str]


@dataclass(frozen=True, eq=False)
class Imputed:
    """`frames` are as a design's `frame`. `source` is the column that numbered others' copies.

    The copies are `worth` so many independent ones.
    """

    frames: list[pd.DataFrame]
    columns: list[Drawn]
    worth: float
    source: str | None = None
