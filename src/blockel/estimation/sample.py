"""A panel in the standardised form that the kernels take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from blockel.errors import FitError, InputError
from blockel.estimation.coordinates import slices
from blockel.estimation.families import Family, average
from blockel.estimation.ties import Ties, find_ties
from blockel.kernels.dense import standardise_rows
from blockel.kernels.layout import Floats, Integers, Rows
from blockel.panel import Panel

if TYPE_CHECKING:
    from blockel.features.dropout.model import DropoutFit

# `Sample.by_trials` gives no more values than this, or than there are rows.
MOST_REPEATS = 100_000
# No basis comes near this size, so distinct values of an index are not counted further.
PLENTY_OF_VALUES = 10_000


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows, the family, and the centres and scales that lead back to the user's units.

    With `whitening`, the index columns are that matrix times the standardised ones.
    `case_weights` are the sampling weights times those for dropout, with a mean of 1 over trials;
    None if all are equal. A row counts as its trials would if each were a row.
    """

    panel: Panel
    family: Family
    rows: Rows
    linear_centre: Floats
    linear_scale: Floats
    index_centre: Floats
    index_scale: Floats
    time_unit: float
    whitening: Floats | None = None
    case_weights: Floats | None = None
    dropout: "DropoutFit | None" = None

    @classmethod
    def from_panel(cls, panel: Panel, family: Family) -> "Sample":
        family.check_response(panel.response)
        if panel.trials is not None and family.name != "binomial":
            raise InputError(f"trials need the binomial family, not the {family.name}")
        # Without a curve nothing else carries the level, so the columns keep theirs.
        standardise = partial(_standardise, "linear part") if panel.curves else _rescale
        linear, linear_centre, linear_scale = standardise(panel.linear, panel.trials)
        index, index_centre, index_scale = _standardise("index", panel.index, panel.trials)
        codes, gaps, counts, unit = _gaps(panel)
        dropout = None if panel.dropout is None else panel.dropout.fit(panel.starts)
        case_weights, root_weight, innovation_weight = _weights(panel, dropout)
        rows = Rows(
            panel.response,
            linear,
            index,
            panel.offset,
            root_weight,
            panel.starts,
            codes,
            gaps,
            counts,
            index,
            panel.time,
            innovation_weight,
        )
        if any(term.by is not None for term in panel.curves):
            rows = rows._replace(by=np.array([term.groups(panel.n_rows) for term in panel.curves]))
        scales = linear_centre, linear_scale, index_centre, index_scale
        return cls(panel, family, rows, *scales, unit, None, case_weights, dropout)

    def whitened(self, whitening: Floats | None = None) -> "Sample":
        """The same data with uncorrelated index columns, so that every direction has variance 1."""
        if whitening is None:
            whitening = np.zeros((self.q, self.q))
            for own in self.columns:
                whitening[own, own] = self._canonical_whitening(own)
        index = whitening @ self.rows.index
        rows = self.rows._replace(index=index, scale_index=index)
        return replace(self, rows=rows, whitening=whitening)

    def _canonical_whitening(self, own: slice) -> Floats:
        """The columns take their order and signs from the response, not from the formula.

        However the model is written, every later step then sees the same numbers.
        """
        index, response = self.rows.index[own], self.rows.response
        # The cubes break the ties of a balanced design.
        trials, centred = self.panel.trials, response - average(response, self.panel.trials)
        spread = average(centred**2 + (0 if trials is None else response * (1 - response)), trials)
        counted = index if trials is None else index * trials
        cubes = np.einsum("kj,kj,kj->k", counted, index, index)
        key = counted @ centred / np.sqrt(spread) + 1e-3 * cubes
        arranged = np.diag(np.where(key < 0, -1.0, 1.0))[np.argsort(-np.abs(key), kind="stable")]
        sizes, vectors = np.linalg.eigh(arranged @ self.index_covariance[own, own] @ arranged.T)
        if not sizes[0] > 1e-13:
            raise FitError("the columns of the model are collinear")
        return (vectors / np.sqrt(sizes)) @ vectors.T @ arranged

    def alone(
        self, number: int, linear: Floats, offset: Floats, among: NDArray[np.bool_] | None = None
    ) -> "Sample":
        """One curve without its levels, beside other linear columns. Only `among` have weight."""
        own, weights = self.columns[number], self.case_weights
        index = self.rows.index[own]
        rows = self.rows._replace(linear=linear, offset=offset, index=index, scale_index=index)
        if among is not None:
            rows = rows._replace(root_weight=rows.root_weight * among)
            weights = np.where(among, 1.0 if weights is None else weights, 0.0)
        return replace(
            self,
            panel=replace(self.panel, index=self.panel.index[:, own], curve_terms=()),
            rows=rows,
            index_centre=self.index_centre[own],
            index_scale=self.index_scale[own],
            whitening=None if self.whitening is None else self.whitening[own, own],
            case_weights=weights,
        )

    @cached_property
    def columns(self) -> list[slice]:
        """Each curve's part of the index columns, and so of alpha."""
        return slices(term.width for term in self.panel.curves)

    @cached_property
    def is_plain(self) -> bool:
        """Whether there is one curve, common to all rows."""
        return len(self.columns) == 1 and self.panel.curves[0].levels == 1

    @cached_property
    def ties(self) -> Ties:
        return find_ties(self.panel.curves, self.panel.n_rows)

    def positions(self, number: int) -> range:
        """Of one curve's weights, among the coefficients."""
        return range(self.p, self.p + self.q)[self.columns[number]]

    def weights_among(self, positions: Sequence[int]) -> dict[int, list[int]]:
        """The curves that have weights at some of these positions, with their own columns."""
        found = (
            [k - self.p - own.start for k in positions if own.start <= k - self.p < own.stop]
            for own in self.columns
        )
        return {number: held for number, held in enumerate(found) if held}

    def groups(self, number: int) -> Integers:
        return self.panel.curves[number].groups(self.panel.n_rows)

    @property
    def dimension(self) -> int:
        """The number of free coefficients in beta and alpha."""
        return self.p + self.q - len(self.columns)

    def weights(self, alpha: Floats) -> Floats:
        """Directions, one in each row, as weights of the user's columns; not yet of unit length."""
        return (alpha if self.whitening is None else alpha @ self.whitening) / self.index_scale

    def subject_ranks(self, predictor: Floats) -> Integers:
        """Number subjects by their data, so that draws and folds ignore labels and row order."""
        fitted, seen = (
            np.add.reduceat(self.weighted(v), self.rows.starts[:-1])
            for v in (predictor, self.rows.response)
        )
        seen = seen if self.mass is None else seen.astype(np.float32)
        # Single precision keeps rounding from ordering subjects whose fitted values are equal.
        return np.argsort(np.lexsort((seen, fitted.astype(np.float32))))

    def weighted(self, values: Floats) -> Floats:
        """Each row's value times its `mass`."""
        return values if self.mass is None else values * self.mass

    def average(self, values: Floats) -> float:
        return average(values, self.mass)

    def by_trials(self, values: Floats) -> Floats:
        """Each value once for each trial, in no set order; evenly thinned if they are many."""
        if self.panel.trials is None:
            return values
        order = np.argsort(values)
        ends = np.cumsum(self.panel.trials[order])
        count = max(min(round(ends[-1]), MOST_REPEATS), len(values))
        return values[order[np.searchsorted(ends, np.linspace(0.5, ends[-1] - 0.5, count))]]

    def pearson_within(self, predictor: Floats) -> float:
        """What the Pearson statistic would gain if each trial were a row."""
        if self.panel.trials is None:
            return 0.0
        response, variance = self.rows.response, self.family.information(predictor, 0.0)
        return float(self.weighted(response * (1 - response) / np.maximum(variance, 1e-16)).sum())

    @cached_property
    def mass(self) -> Floats | None:
        """How much each row counts in a sum: its case weight times its trials. None for 1."""
        if self.case_weights is None or self.panel.trials is None:
            return self.panel.trials if self.case_weights is None else self.case_weights
        return self.case_weights * self.panel.trials

    @cached_property
    def size(self) -> float:
        """The number of trials, or else of rows."""
        return self.panel.n_rows if self.panel.trials is None else float(self.panel.trials.sum())

    @property
    def index_covariance(self) -> Floats:
        index, trials = self.rows.index, self.panel.trials
        return (index if trials is None else index * trials) @ index.T / self.size

    @cached_property
    def has_varying_weights(self) -> bool:
        """Whether the sampling weights differ within some subject, by more than rounding."""
        weights = self.panel.weights
        if weights is None:
            return False
        changes = np.abs(np.diff(weights)) > 1e-6 * weights[1:]
        return bool(changes[self.rows.gap_code[1:] > 0].any())

    @cached_property
    def has_whole_gaps(self) -> bool:
        return not (self.rows.gaps % 1).any()

    @cached_property
    def visit_times(self) -> Floats:
        return np.unique(self.panel.time)

    @property
    def p(self) -> int:
        return len(self.rows.linear)

    @property
    def q(self) -> int:
        return len(self.rows.index)

    @cached_property
    def is_binary(self) -> bool:
        """Whether the response is made of single trials."""
        if self.panel.trials is not None:
            return True
        return self.family.name == "binomial" and not (self.rows.response % 1).any()

    @cached_property
    def largest_cluster(self) -> int:
        return int(np.diff(self.rows.starts).max())

    @cached_property
    def largest_bases(self) -> list[int]:
        """For each curve, the most basis functions that its distinct index values can determine."""
        return [_largest_basis(self.panel.index[:, own].T) for own in self.columns]


def _largest_basis(columns: Floats) -> int:
    """One value goes to each free coordinate of alpha."""
    width, distinct = len(columns), _count_distinct(columns[0])
    if width > 1 and distinct < min(columns.shape[1], PLENTY_OF_VALUES):
        # A direction in general position separates all distinct rows.
        weights = np.sin(np.arange(1.0, width + 1)) / np.ptp(columns, axis=1)
        distinct = _count_distinct((columns * weights[:, None]).sum(axis=0))
    return distinct - (width - 1)


def _count_distinct(values: Floats) -> int:
    ordered = np.sort(values)
    # Values such as 0.3 and 0.1 + 0.2 are one.
    return 1 + int(np.count_nonzero(np.diff(ordered) > 1e-12 * (ordered[-1] - ordered[0])))


def _weights(panel: Panel, dropout: "DropoutFit | None") -> tuple[Floats | None, Floats, Floats]:
    """The case weights, and the roots of what multiplies a row before decorrelation and after."""
    before = np.ones(panel.n_rows) if panel.trials is None else panel.trials
    if dropout is None and (panel.weights is None or not np.ptp(panel.weights)):
        return None, before if panel.trials is None else np.sqrt(before), np.empty(0)
    sampling = (
        np.ones(panel.n_rows) if panel.weights is None else panel.weights / panel.weights.max()
    )
    case = sampling if dropout is None else sampling * dropout.weights
    if not (mean := average(case, panel.trials)) > 0:
        raise InputError("no row has both a weight and a trial")
    after = np.empty(0) if dropout is None else np.sqrt(dropout.weights)
    return case / mean, np.sqrt(before * sampling / mean), after


def _standardise(name: str, matrix: Floats, trials: Floats | None) -> tuple[Floats, Floats, Floats]:
    values = np.array(matrix.T, order="C")
    centre, scale = np.empty(len(values)), np.empty(len(values))
    if (constant := standardise_rows(values, centre, scale)) >= 0:
        raise InputError(f"column {constant} of the {name} is constant")
    if trials is not None:
        shift = values @ trials / trials.sum()
        values -= shift[:, None]
        spread = np.sqrt(values**2 @ trials / trials.sum())
        if (spread < 1e-12).any():
            raise InputError(
                f"column {spread.argmin()} of the {name} is constant where there are trials"
            )
        return values / spread[:, None], centre + scale * shift, scale * spread
    return values, centre, scale


def _rescale(matrix: Floats, trials: Floats | None) -> tuple[Floats, Floats, Floats]:
    scale = np.sqrt(np.average(matrix**2, axis=0, weights=trials))
    if not scale.all():
        raise InputError(f"column {scale.argmin()} of the linear part is zero")
    return np.array((matrix / scale).T, order="C"), np.zeros(len(scale)), scale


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
