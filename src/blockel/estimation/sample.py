"""A panel in the standardised form that the kernels take."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blockel.errors import InputError
from blockel.estimation.families import Family
from blockel.kernels.dense import standardise_rows
from blockel.kernels.layout import Floats, Integers, Rows
from blockel.panel import Panel


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows, the family, and the centres and scales that lead back to the user's units."""

    panel: Panel
    family: Family
    rows: Rows
    linear_centre: Floats
    linear_scale: Floats
    index_centre: Floats
    index_scale: Floats
    time_unit: float

    @classmethod
    def from_panel(cls, panel: Panel, family: Family) -> "Sample":
        family.check_response(panel.response)
        linear, linear_centre, linear_scale = _standardise("linear part", panel.linear)
        index, index_centre, index_scale = _standardise("index", panel.index)
        codes, gaps, counts, unit = _gaps(panel)
        weight = np.ones(panel.n_rows)
        rows = Rows(
            panel.response,
            linear,
            index,
            panel.offset,
            weight,
            panel.starts,
            codes,
            gaps,
            counts,
            index,
        )
        return cls(
            panel, family, rows, linear_centre, linear_scale, index_centre, index_scale, unit
        )

    @property
    def p(self) -> int:
        return len(self.rows.linear)

    @property
    def q(self) -> int:
        return len(self.rows.index)

    @cached_property
    def largest_cluster(self) -> int:
        return int(np.diff(self.rows.starts).max())

    @cached_property
    def largest_basis(self) -> int:
        """The most basis functions that the distinct index values can determine beside alpha."""
        index = self.rows.index
        distinct = _count_distinct(index[0])
        if self.q > 1 and distinct < self.panel.n_rows:
            # A direction in general position separates all distinct rows.
            mixed = (index * np.sin(np.arange(1.0, self.q + 1))[:, None]).sum(axis=0)
            distinct = _count_distinct(mixed)
        return distinct - (self.q - 1)


def _count_distinct(values: Floats) -> int:
    ordered = np.sort(values)
    return 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def _standardise(name: str, matrix: Floats) -> tuple[Floats, Floats, Floats]:
    values = np.array(matrix.T, order="C")
    centre, scale = np.empty(len(values)), np.empty(len(values))
    if (constant := standardise_rows(values, centre, scale)) >= 0:
        raise InputError(f"column {constant} of the {name} is constant")
    return values, centre, scale


def _gaps(panel: Panel) -> tuple[Integers, Floats, Floats, float]:
    """Code the time since the last visit, in units of a median gap so that units cancel."""
    follows = np.ones(panel.n_rows, bool)
    follows[panel.starts[:-1]] = False
    elapsed = (panel.time[1:] - panel.time[:-1])[follows[1:]]
    codes = np.zeros(panel.n_rows, np.int64)
    if len(elapsed) == 0:
        return codes, np.zeros(1), np.zeros(1), 1.0
    if (elapsed == elapsed[0]).all():
        counts = np.array([panel.n_subjects, len(elapsed)], float)
        return follows.astype(np.int64), np.arange(2.0), counts, float(elapsed[0])
    middle = (len(elapsed) - 1) // 2
    unit = float(np.partition(elapsed, middle)[middle])
    relative = np.maximum(np.round(elapsed / unit, 8), 1e-8)
    gaps = np.unique(relative)
    codes[follows] = np.searchsorted(gaps, relative) + 1
    return codes, np.append(0.0, gaps), np.bincount(codes).astype(float), unit
