"""Keep the candidates that predict the response, and those that predict a term that stays.

A confounder that is too weak to show in the response still biases a treatment that it drives. So
both searches are made, and their union is fitted (Belloni, Chernozhukov and Hansen, 2014).
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse, special

from blockel import limits
from blockel.errors import FitError, InputError
from blockel.estimation.families import get_family
from blockel.features.wrapped import FIVE_KNOTS, Fitter, linear_fit, natural_spline, span
from blockel.panel import Floats
from blockel.wording import warn

if TYPE_CHECKING:
    from blockel.arrays import PanelFit
    from blockel.features.selection.candidates import Selection

# How many idle candidates may be expected to pass: for the response, and for all the terms that
# stay. The second is generous, since a stray that was not picked by the response biases nothing.
STRAYS_BY_RESPONSE, STRAYS_BY_TERMS = 0.05, 1.0
# However few the candidates, none enters with a larger p-value.
LOOSEST = 0.05
# Strong terms hide each other, so the search goes on for so many steps after one that fails.
PATIENCE = 2
# In a score, the candidate and the residual are clipped at so many standard deviations. A statistic
# cannot exceed the number of subjects who carry its scores, and a long tail would leave it few.
REACH = 3.0
# For the response, so many columns with the largest scores are also judged by a jackknife. For a
# term it would pass the many rare columns whose few subjects share an arm by luck.
LEADING = 5


class Metric(NamedTuple):
    """Weights for the rows, and the share of a subject's mean that decorrelating takes away."""

    roots: Floats
    shares: Floats
    starts: np.ndarray

    @classmethod
    def of(cls, fit: "PanelFit") -> "Metric":
        family, sizes = get_family(fit.family, fit.link), np.diff(fit.panel.starts)
        roots = family.working_weight(fit.estimate.predictor, fit.overdispersion)
        roots = roots if fit.row_weights is None else roots * np.sqrt(fit.row_weights)
        rho = max(fit.rho, 0.0) * (fit.corr != "independence")
        return cls(roots, 1 - np.sqrt((1 - rho) / (1 - rho + rho * sizes)), fit.panel.starts)

    def decorrelated(self, values: Floats) -> Floats:
        sizes = np.diff(self.starts)
        means = np.add.reduceat(values, self.starts[:-1]) * (self.shares / sizes)[:, None]
        return values - means.repeat(sizes, axis=0)


class Part(NamedTuple):
    """A linear column or a curve that stays: its coefficients, its values, and what spans it."""

    positions: list[int]
    values: Floats
    columns: Floats


# Given the columns in the model: the metric, and the target less a fit in those columns.
Target = Callable[[Floats], tuple[Metric, Floats]]


class Search:
    """`owners` numbers the candidate of each column of `matrix`, in rising order."""

    def __init__(self, matrix: Floats, owners: np.ndarray, room: int) -> None:
        self._whole, self._owners, self._room = matrix, owners, room
        self._firsts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._widths, self.chosen, self.is_full = np.bincount(owners), list[int](), False
        self._clipped = clipped = matrix - matrix.mean(axis=0)
        clipped /= np.maximum(np.sqrt(np.einsum("ij,ij->j", clipped, clipped)), 1e-300)
        clipped.clip(*np.array([-REACH, REACH]) / np.sqrt(len(matrix)), out=clipped)

    def columns(self, fixed: Floats, chosen: list[int]) -> Floats:
        own = self._whole[:, np.isin(self._owners, chosen)]
        return np.hstack((fixed, own - own.mean(axis=0)))

    def run(
        self, target: Target, fixed: Floats, strays: float, barred: list[int], leading: int = 0
    ) -> None:
        """Add the candidate with the smallest p-value, and then drop what others explain."""
        bar = min(strays / len(self._widths), LOOSEST)
        judge = partial(self._p_values, target, leading)
        fixed = self.columns(fixed, [each for each in self.chosen if each not in barred])
        path, passed = list[int](), 0
        while len(path) - passed <= PATIENCE:
            p_values = judge(model := self.columns(fixed, path))
            p_values[[*barred, *self.chosen, *path]] = 1.0
            promising = p_values.argsort(kind="stable")[: np.sum(p_values <= LOOSEST)].tolist()
            if (best := next((k for k in promising if self._adds(model, k)), None)) is None:
                break
            if self._widths[[*self.chosen, *path, best]].sum() > self._room:
                self.is_full |= bool(p_values[best] <= bar)
                break
            path.append(best)
            passed = len(path) if p_values[best] <= bar else passed
        kept = path[:passed]
        for candidate in kept[-2::-1]:
            others = [each for each in kept if each != candidate]
            if judge(self.columns(fixed, others), candidate)[0] > bar:
                kept = others
        self.chosen += kept

    def _adds(self, model: Floats, candidate: int) -> bool:
        """A candidate that the model spans can still have a score, since it is clipped."""
        return span(self.columns(model, [candidate])).shape[1] > span(model).shape[1]

    def _p_values(
        self, target: Target, leading: int, model: Floats, only: int | None = None
    ) -> Floats:
        """Of the subjects' scores. The candidates are never projected, since they are many."""
        matrix, firsts, widths = self._clipped, self._firsts, self._widths
        if only is not None:
            matrix, firsts, widths = matrix[:, self._owners == only], firsts[:1], widths[[only]]
        metric, left = target(model)
        roots, rows = metric.roots[:, None], np.arange(len(left))
        basis = span(metric.decorrelated(roots * model))
        residuals = _clipped_residuals(metric.decorrelated(roots * left[:, None]), basis)
        back = roots * metric.decorrelated(np.hstack((residuals, basis)))
        plain = sparse.csr_array((back[:, 0], rows, metric.starts)) @ matrix
        scores = plain - np.add.reduceat(residuals * basis, metric.starts[:-1]) @ (
            back[:, 1:].T @ matrix
        )
        # Not centred: a few subjects then cannot make a statistic large.
        totals, spreads = scores.sum(axis=0), (scores**2).sum(axis=0)
        is_new = spreads > 1e-12 * (plain**2).sum(axis=0) + 1e-18 * (back[:, 0] ** 2).mean()
        statistics = (totals**2 * is_new / np.maximum(spreads, 1e-300))[firsts]
        sizes = (np.abs(totals) * is_new)[firsts] * (widths == 1)
        largest = np.argsort(-sizes)[: min(leading, np.count_nonzero(sizes))]
        columns = metric.decorrelated(roots * matrix[:, firsts[largest]])
        again = _jackknifed(columns - basis @ (basis.T @ columns), residuals, metric.starts[:-1])
        statistics[largest] = np.maximum(statistics[largest], again)
        for k in np.flatnonzero(widths > 1):
            own = np.arange(firsts[k], firsts[k] + widths[k])
            own = own[is_new[own]]
            statistics[k] = (span(scores[:, own]).sum(axis=0) ** 2).sum() if len(own) else 0.0
        return special.chdtrc(widths, statistics)


def _jackknifed(columns: Floats, residuals: Floats, starts: np.ndarray) -> Floats:
    """Each column's squared slope over its variance, on the scale of the scores' statistic.

    That one never finds a rare exposure, however strongly it acts. The working variance is a floor,
    since a few subjects can agree by luck.
    """
    scores, sizes = (np.add.reduceat(columns * each, starts) for each in (residuals, columns))
    whole = sizes.sum(axis=0)
    slopes = scores.sum(axis=0) / whole
    moves = (scores - slopes * sizes) / np.maximum(whole - sizes, 1e-12 * whole)
    working = ((residuals - slopes * columns) ** 2).mean(axis=0) / whole
    variances = np.maximum((moves**2).sum(axis=0), working)
    is_shared = sizes.max(axis=0, initial=0.0) < (1 - 1e-6) * whole
    # For a normal column the scores' statistic has this last term too: 3 is the kurtosis.
    return is_shared * slopes**2 / (variances + 3 * slopes**2 / len(starts))


def _clipped_residuals(values: Floats, basis: Floats) -> Floats:
    """Their spread is from the mean deviation, which the tail that is to be clipped raises less."""
    residuals = values - basis @ (basis.T @ values)
    residuals -= (middle := np.median(residuals))
    reach = REACH * np.sqrt(np.pi / 2) * np.abs(residuals).mean()
    residuals = middle + residuals.clip(-reach, reach)
    return residuals - basis @ (basis.T @ residuals)


def choose(fit: Fitter, pilot: "PanelFit", selection: "Selection") -> list[int]:
    """The candidates to add to `pilot`, the fit without any."""
    panel = pilot.panel
    corr = "independence" if pilot.corr == "independence" else "exchangeable"
    parts = list(_fixed_parts(pilot))

    def fixed(without: Part | None = None) -> Floats:
        blocks = [part.columns for part in parts if part is not without]
        return span(np.column_stack((np.ones(panel.n_rows), *blocks)))

    def response(model: Floats) -> tuple[Metric, Floats]:
        try:
            found = linear_fit(fit, panel, span(model), panel.offset, corr)
        except FitError:  # Beside huge responses there may be no root, but logarithms need none.
            if pilot.link != "log":
                raise
            metric, logarithms = _logarithms(pilot)(model)
            return metric, logarithms - panel.offset
        slope = get_family(found.family, found.link).slope(found.estimate.predictor)
        return Metric.of(found), (panel.response - found.fitted) / np.maximum(slope, 1e-300)

    room = min(panel.n_subjects // 2, limits.COEFFICIENTS) - len(pilot.coefficients)
    if room < 1:
        raise InputError(
            f"Too few subjects for select(...): {panel.n_subjects}, and it needs more than two for "
            f"each of the {len(pilot.coefficients)} coefficients that always stay."
        )
    search = Search(selection.matrix, selection.owners, room)
    if pilot.link == "log":  # Until their causes are in, a few huge responses drown all scores.
        beside = span(np.column_stack((fixed(), panel.offset)))
        search.run(_logarithms(pilot), beside, STRAYS_BY_RESPONSE, [], LEADING)
    search.run(response, fixed(), STRAYS_BY_RESPONSE, [], LEADING)
    metric = response(search.columns(fixed(), search.chosen))[0]
    for part in parts:
        # arm:x predicts arm without confounding it.
        barred = np.flatnonzero(selection.overlaps[:, part.positions].any(axis=1)).tolist()
        target = partial(_as_given, metric, part.values)
        search.run(target, fixed(part), STRAYS_BY_TERMS / len(parts), barred)
    if search.is_full:
        warn(
            f"The selection stopped at {room} columns, since {panel.n_subjects} subjects cannot "
            "support more. Further candidates would have entered, so confounding may remain."
        )
    return sorted(search.chosen)


def _as_given(metric: Metric, values: Floats, _: Floats) -> tuple[Metric, Floats]:
    return metric, values


def _logarithms(pilot: "PanelFit") -> Target:
    """Of the response plus its least positive value. Their spread hardly follows their mean."""
    y, weights = pilot.panel.response, pilot.row_weights
    roots = np.ones(len(y)) if weights is None else np.sqrt(weights)
    return partial(_as_given, Metric.of(pilot)._replace(roots=roots), np.log(y + y[y > 0].min()))


def _fixed_parts(pilot: "PanelFit") -> Iterator[Part]:
    panel = pilot.panel
    for position, column in enumerate(panel.linear.T):
        if np.ptp(column):
            yield Part([position], column, column[:, None])
    for term, fitted in zip(panel.curves, pilot.curves, strict=True):
        own = list(fitted.positions)
        columns = panel.index[:, np.subtract(own, panel.linear.shape[1])]
        columns = columns - columns.mean(axis=0)
        index = columns @ pilot.coefficients[own]
        knots = np.unique(np.quantile(index, FIVE_KNOTS))
        is_straight = len(knots) < 3 or term.shape == "straight"
        curve = natural_spline(index, np.array([-1.0, 1.0]) if is_straight else knots)
        levels = [curve * (term.groups(panel.n_rows) == k)[:, None] for k in range(term.levels)]
        yield Part(own, index, np.hstack((*levels, columns)))
