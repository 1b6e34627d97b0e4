"""Complete the covariates in a way that agrees with the model, curve included.

Each round fits the completed data and draws the model's parameters. Values for each uncertain cell
are then proposed from the other covariates, and chosen by the likelihood of the response (Bartlett,
Seaman, White and Carpenter, 2015).
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from blockel.features.imputation.cells import Cells, takes_logarithm
from blockel.features.imputation.covariates import Covariate, Factor, Measurement
from blockel.features.imputation.drawn_model import DrawnModel
from blockel.features.imputation.followers import Followers
from blockel.features.imputation.regressors import Column, Regressors
from blockel.features.imputation.responses import Responses
from blockel.features.imputation.rows import Changes, Rows
from blockel.features.imputation.series import Visits
from blockel.inference.predictor import Points
from blockel.panel import Floats

if TYPE_CHECKING:
    from blockel.arrays import PanelFit
    from blockel.design.build import Design


class Batch(NamedTuple):
    """Units of one column that can change at once, since none bears on another's likelihood.

    Attributes
    ----------
    rows, owners, is_changed
        The rows whose predictor changes, the place in `units` of the one that changes each, and
        whether the row holds that unit's value.
    touched, starts
        The rows whose innovation changes, and where each unit's begin among them.
    """

    units: np.ndarray
    rows: np.ndarray
    owners: np.ndarray
    is_changed: np.ndarray
    touched: np.ndarray
    starts: np.ndarray


class Chain:
    """`cells` are in the panel's order, as `rows` are."""

    def __init__(self, design: "Design", rows: Rows, cells: Sequence[Cells], seed: int) -> None:
        panel, self.rows = design.panel, rows
        self._rng = np.random.default_rng(seed)
        self._visits = Visits(panel.starts, design.time is not None, panel.weights)
        is_gone = np.isnan([each.values for each in cells]).T
        self._responses = Responses(panel, design.spec.family, self._visits, is_gone, self._rng)
        self._terms = {each.name: rows.own_terms(each.name, each.is_discrete) for each in cells}
        self._donors = {each.name: _donors(each) for each in cells if each.is_discrete}
        self.covariates = [self._covariate(design, each) for each in cells]
        self._batches = {each.name: [*self._batches_of(each)] for each in self.covariates}
        drawn = {alias for each in cells for alias in rows.aliases(each.name)}
        self._known = [
            Column.complete(design.formula.variables[alias].column, values, self._visits)
            for alias, values in rows.sources.items()
            if alias not in drawn
        ]
        self._in_index = design.formula.columns_in(" ".join(map(str, design.formula.index)))
        everyone = np.arange(panel.n_rows)
        for each in self.covariates:
            rows.keep(
                everyone, *self._tried(each.name, everyone, each.values[each.units]), everyone
            )

    def _covariate(self, design: "Design", cells: Cells) -> Covariate:
        if cells.is_discrete:
            return Factor(cells, self._visits, self._rng)
        rows, aliases = self.rows, self.rows.aliases(cells.name)
        start, is_logged = rows.sources[aliases[0]], takes_logarithm(design.formula, aliases)
        found = Measurement(cells, self._visits, self._rng, start, is_logged)
        if set(self._terms[cells.name] or [None]) != set(aliases):  # A spline or a root has ends.
            reach = 10 * np.ptp(start)
            far = 1e-9 * start.min() if is_logged else start.min() - reach, start.max() + reach
            for side, end in enumerate((start.min(), start.max())):
                found.ends[side] = found.ends[side] if rows.allows(cells.name, far[side]) else end
            found.accept(
                np.arange(len(found.values)), found.values.clip(found.ends[0], found.ends[1])
            )
        return found

    def _tried(self, name: str, rows: np.ndarray, values: Floats) -> tuple[Changes, Points]:
        """A column's aliases and the model's columns at these values, or numbers of levels."""
        alike = self._donors[name][values.astype(int)] if name in self._donors else None
        changes = {
            alias: values if alike is None else self.rows.sources[alias][alike]
            for alias in self.rows.aliases(name)
        }
        return changes, self.rows.tried(rows, changes, self._terms[name], alike)

    def _batches_of(self, covariate: Covariate) -> Iterator[Batch]:
        visits, sets = self._visits, covariate.visits.apart()
        is_split = self.rows.is_split(covariate.name) and not covariate.is_baseline
        if is_split:
            sets = [visits.rank == rank for rank in range(visits.sizes.max())]
        for members in sets:
            if not len(units := np.flatnonzero(members & covariate.is_uncertain)):
                continue
            places = np.full(len(members), -1)
            places[units] = np.arange(len(units))
            owners = own = places[covariate.units]
            if is_split:
                owners = np.maximum.reduceat(own, visits.starts)[visits.who]
            reached = np.where((owners < 0) & visits.follows, np.roll(owners, 1), owners)
            rows, touched = np.flatnonzero(owners >= 0), np.flatnonzero(reached >= 0)
            starts = np.flatnonzero(np.diff(reached[touched], prepend=-1))
            yield Batch(units, rows, owners[rows], own[rows] >= 0, touched, starts)

    def level_names(self, factor: Factor) -> list[str]:
        alike = self._donors[factor.name][factor.levels.astype(int)]
        levels = self.rows.sources[self.rows.aliases(factor.name)[0]][alike]
        return [f"{level:g}" if isinstance(level, float) else str(level) for level in levels]

    def advance(self, fit: "PanelFit") -> None:
        """Draw all the cells anew, given a fit to the present ones."""
        model = DrawnModel(fit, self._rng)
        self._responses.refresh(self.rows.points, fit.estimate.predictor, model(self.rows.points))
        for covariate in self.covariates:
            followers = self._refresh(covariate, model.directions)
            for batch in self._batches[covariate.name]:
                self._update(covariate, batch, model, followers)

    def _refresh(self, covariate: Covariate, directions: Floats) -> Followers | None:
        """Draw its regression on the other covariates. Returns any that weigh it instead."""
        visits, index = self._visits, self.rows.points.index
        others = self._known + [
            Column.of(each.name, each.features()[each.units], visits)
            for each in self.covariates
            if each is not covariate
        ]
        followers, indices = None, index @ directions
        if covariate.name in self._in_index:
            outside = [each for each in others if each.name not in self._in_index]
            found, indices = Followers(outside, index, directions, visits), indices[:, :0]
            others = [each for each in others if each.name not in found.names]
            followers = found if found.names else None
        given = Regressors.of(others, indices)
        covariate.refresh(Regressors(*map(visits.means, given)) if covariate.is_baseline else given)
        return followers

    def _update(
        self, covariate: Covariate, batch: Batch, model: DrawnModel, followers: Followers | None
    ) -> None:
        responses, rows = self._responses, batch.rows
        values, weights = covariate.propose(batch.units)
        present = covariate.values[covariate.units[rows]]
        by_row = np.where(batch.is_changed, values[:, batch.owners], present).ravel()
        changes, points = self._tried(covariate.name, rows, by_row)
        rest, likelihood = (
            np.tile(responses.rest, (len(values), 1)),
            np.zeros((len(values), len(responses.rest))),
        )
        rest[:, rows], likelihood[:, rows] = responses.at(rows, points, model(points))
        if followers:  # They take rows for independent, so a subject's value counts them once.
            repeats = self._visits.sizes[self._visits.who[rows]] if covariate.is_baseline else 1
            likelihood[:, rows] += followers.likelihood(rows, points.index) / repeats
        likelihood -= responses.series.innovations(rest) ** 2 / 2
        weights = weights + np.add.reduceat(likelihood[:, batch.touched], batch.starts, axis=1)
        chosen = covariate.choose(weights)
        covariate.accept(batch.units, values[chosen, np.arange(len(chosen))])
        responses.rest[rows] = rest[chosen[batch.owners], rows]
        self.rows.keep(
            rows, changes, points, chosen[batch.owners] * len(rows) + np.arange(len(rows))
        )


def _donors(cells: Cells) -> np.ndarray:
    """For each level's number, a row in which it was observed."""
    seen = np.flatnonzero(~np.isnan(cells.values))
    rows = np.zeros(int(cells.values[seen].max(initial=0)) + 1, int)
    rows[cells.values[seen].astype(int)] = seen
    return rows
