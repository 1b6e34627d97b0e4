"""A fit in plain values."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd


class CurveFacts(NamedTuple):
    label: str
    by: str | None
    direction: pd.Series
    index_range: tuple[float, float]
    groups: pd.DataFrame  # As `FitResult.curves`.
    shape: str | None  # The one that the formula asks for.
    columns: list[str]  # Those of the data that its index is made from.


class Weighting(NamedTuple):
    source: str  # A column, or the terms of the model for staying.
    lowest: float
    highest: float

    @classmethod
    def of(cls, source: str, weights: np.ndarray) -> "Weighting":
        return cls(source, float(weights.min()), float(weights.max()))


class Staying(NamedTuple):
    weights: Weighting
    n_dropouts: int
    table: pd.DataFrame


class Tests(NamedTuple):
    """As `FitResult.curve_tests` and `term_tests`. None where there are none to be had."""

    curves: pd.DataFrame | None = None
    terms: pd.DataFrame | None = None


class Response(NamedTuple):
    """What is modelled, such as "the mean of y". A probability is told in percentage points."""

    phrase: str
    is_probability: bool
    name: str
    unit: str = ""

    @property
    def heading(self) -> str:
        return self.phrase.removeprefix("the ") + f" ({self.unit})" * bool(self.unit)


@dataclass(frozen=True, eq=False)
class Overview:
    """What the summary and the report say about a fit, apart from its coefficients."""

    formula: str
    family: str
    link: str
    event: str | None  # The word that a binary response counts as 1.
    corr: str
    method: str
    likelihood_based: bool
    groups: list[str]
    time: str | None
    n_subjects: int
    n_rows: int
    n_dropped: int
    n_linear: int
    curves: list[CurveFacts]
    diagnostics: pd.Series
    n_set_aside: int  # Those of the dropped rows that were complete.
    n_trials: int | None
    weights: Weighting | None
    dropout: Staying | None
    correlation_parameters: dict[str, float]
    correlation_matrix: pd.DataFrame | None
    further: dict[str, str]  # Lines of the summary that only some models have.

    @property
    def is_plain(self) -> bool:
        """Whether there is one curve, without groups."""
        return len(self.curves) == 1 and self.curves[0].by is None

    @property
    def has_directions(self) -> bool:
        return any(len(curve.direction) > 1 for curve in self.curves)

    @property
    def converged(self) -> bool:
        return bool(self.diagnostics["converged"])
