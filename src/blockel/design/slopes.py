"""Whether the formula's terms have a slope in a column, and over what step it can be found."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from blockel.design import matrices
from blockel.design.formula import ALIAS
from blockel.panel import Floats

# The search for a jump looks between this many of a column's values, and splits each gap so often.
GAPS, PARTS, SPLITS = 50, 16, 11
# It is made at this many values of each other column in the expression.
PARTNERS = 200
# The first step, in standard deviations, and how often it may be divided by `PARTS`.
FIRST_STEP, SHRINKS = 1e-5, 12
# A step is short enough if a term bends over it by this share of its rise, or that of its size.
BEND, NEGLIGIBLE = 1e-5, 1e-9


@dataclass(frozen=True, eq=False)
class Expression:
    """A factor of a term, such as log(x + z), as a function of the column with these `aliases`."""

    code: str
    aliases: list[str]
    constants: dict[str, Any]  # Those of transforms such as `bs`.

    def along(self, rows: pd.DataFrame, grid: Floats) -> Floats:
        """For each row, its values at that row of `grid`. NaN where it is undefined."""
        used = rows[list(dict.fromkeys(ALIAS.findall(self.code)))]
        frame = used.iloc[np.arange(len(rows)).repeat(grid.shape[1])].reset_index(drop=True)
        frame = frame.assign(**dict.fromkeys(self.aliases, grid.ravel()))
        with np.errstate(all="ignore"):
            found = matrices.as_matrix(matrices.evaluate(self.code, frame, self.constants))
        found = found if found.dtype.kind in "biuf" else pd.factorize(found.ravel())[0]
        return np.where(np.isfinite(found), found, np.nan).reshape(*grid.shape, -1)

    def jumps(self, known: pd.DataFrame) -> bool:
        """Whether it jumps, as I(x > 3) does, or is infinitely steep, as sqrt(x) is at 0."""
        ends, partners = _spread(np.unique(known[self.aliases[0]]), GAPS + 1), self._partners(known)
        low, high = np.tile(ends[:-1], len(partners)), np.tile(ends[1:], len(partners))
        rows = partners.iloc[np.arange(len(partners)).repeat(len(ends) - 1)]
        gaps = np.arange(len(rows))
        rises: list[Floats] = []
        is_steep = np.ones(len(gaps), bool)
        for split in range(SPLITS):
            grid = np.linspace(low, high, PARTS + 1, axis=1)
            terms = self.along(rows, grid)
            if not rises:
                size = _size(terms)
            steps = np.abs(np.diff(terms / size, axis=1)).max(axis=2)
            steepest = steps.argmax(axis=1)
            low, high = grid[gaps, steepest], grid[gaps, steepest + 1]
            rises.append(steps.max(axis=1))
            if split >= SPLITS // 2:  # With a slope, two splits shrink the rise by a factor of 256.
                is_steep &= rises[-1] > np.maximum(rises[-3] / 50, NEGLIGIBLE)
            if not is_steep.any():
                return False
        return True

    def shortened(self, rows: pd.DataFrame, steps: Floats, ends: tuple[float, float]) -> Floats:
        """Steps over which it is as good as straight in each row."""
        values, steps = rows[self.aliases[0]].to_numpy(float), steps.copy()
        bent = np.arange(len(rows))
        for turn in range(SHRINKS):
            below, above = around(values[bent], steps[bent], ends)
            terms = self.along(rows.iloc[bent], np.linspace(below, above, 3, axis=1))
            if not turn:
                size = _size(terms)
            bend, rise = np.diff(terms, 2, axis=1)[:, 0], terms[:, 2] - terms[:, 0]
            is_straight = (np.abs(bend) <= BEND * np.abs(rise) + NEGLIGIBLE * size).all(axis=1)
            # A still shorter step would be lost in the rounding of the value.
            bent = bent[~is_straight & (steps[bent] > 1e-11 * np.abs(values[bent]))]
            if not len(bent):
                break
            steps[bent] /= PARTS
        return steps

    def _partners(self, known: pd.DataFrame) -> pd.DataFrame:
        """Rows that stand for the values of its other columns, whatever the order of the data."""
        others = sorted(set(ALIAS.findall(self.code)) - set(self.aliases))
        if not others:
            return known.head(1)
        rows = known.drop_duplicates(others).sort_values(others)
        firsts = [np.unique(rows[alias].rank(), return_index=True)[1] for alias in others]
        chosen = [_spread(each, PARTNERS) for each in (np.arange(len(rows)), *firsts)]
        return rows.iloc[np.unique(np.concatenate(chosen))]


def around(values: Floats, steps: Floats, ends: tuple[float, float]) -> tuple[Floats, Floats]:
    """Beyond the `ends` of the column, a term may be undefined."""
    return np.maximum(values - steps, ends[0]), np.minimum(values + steps, ends[1])


def _spread(values: np.ndarray, count: int) -> np.ndarray:
    return values[np.unique(np.linspace(0, len(values) - 1, count).astype(int))]


def _size(terms: Floats) -> Floats:
    return np.abs(np.nan_to_num(terms)).max(axis=(0, 1)) + 1e-300
