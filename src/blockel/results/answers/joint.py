"""What the mean does when several columns move together."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from blockel.arrays import Estimand, Points
from blockel.design.scenarios import Column
from blockel.errors import InputError
from blockel.features.shrinkage.shrunk_fit import ShrunkFit
from blockel.panel import Floats
from blockel.results.answers import means, row_shares
from blockel.results.answers.averages import OUTSIDE_SHARE, Average, Averages
from blockel.results.answers.contrasts import COLUMNS
from blockel.results.answers.population import widened
from blockel.results.named_fit import NamedFit
from blockel.results.predictions import as_points, is_outside
from blockel.wording import listing, quote

QUARTILES = (0.25, 0.75)
GRID = np.linspace(0.05, 0.95, 19).round(2)
# Beyond its range, a curve goes on along its chord over this share of the way back to the centre.
CHORD = 0.5


class Joint(Averages):
    """Shrinkage would bias these averages toward zero, so they use the free weights."""

    def __init__(self, model: NamedFit, names: Any, data: Any, population: bool) -> None:
        self._note = model.note
        if isinstance(model.panel_fit, ShrunkFit):
            model = NamedFit(model.design, model.panel_fit.inner, model.notes)
        super().__init__(model, data, population)
        self.columns = self._chosen(names)
        self.note_dropped()

    def _chosen(self, names: Sequence[str] | str | None) -> list[Column]:
        design, known = self.model.design, self.scenarios.columns
        if names is None:
            if len(design.curves) != 1:
                raise InputError(
                    "Name the columns that move together, since the model has "
                    f"{'several indices' if design.curves else 'no index'}: columns=[...]."
                )
            names = [name for name in known if name in design.curves[0].sources]
        chosen: list[str] = []
        for name in [names] if isinstance(names, str) else names:
            lags = [lag.name for lag in design.words.lags if lag.column == name]
            chosen += [each for each in (name, *lags) if each in known] or [name]
        columns = [*map(self.column, dict.fromkeys(chosen))]
        if not columns:
            raise InputError("Name at least one column.")
        for column in columns:
            if design.levels.keys() & column.aliases:
                raise InputError(
                    f"{quote(column.name)} is a factor, which can neither rise nor have quantiles. "
                    "Name the columns of numbers with columns=[...]."
                )
        return columns

    def quantiles(self, probability: float) -> list[float]:
        """Of the fit's rows, so that they are the same for any `data`."""
        shares, found = row_shares.shares(self.model), []
        for column in self.columns:
            known = self.scenarios.fitted_values(column)
            value = float(row_shares.quantiles(known, shares, probability))
            found.append(float(round(value)) if column.is_binary else value)
        return found

    def mean_at(self, values: Sequence[Any]) -> tuple[Average, float]:
        """With the share of the rows that then lie beyond a curve's range."""
        pairs = zip(self.columns, values, strict=True)
        frame = self.scenarios.frame.assign(**{a: v for c, v in pairs for a in c.aliases})
        points = as_points(self.scenarios.predictors(frame))
        return self.total(points, self.shares), self.shares @ is_outside(self.model, points)

    def estimand(self, model: NamedFit, points: Points, held: bool) -> Estimand:
        """Columns that rise together soon leave the index's range, so a curve is not held."""
        inside, chords = points.index.copy(), []
        for curve in model.curves:
            fitted, own = model.panel_fit.curves[curve.number], curve.columns
            if fitted.verdict == "straight" or fitted.basis_size == 2:
                continue
            groups = points.curves[curve.number].groups(len(inside))
            levels = range(len(curve.levels))
            index = model.design.panel.index
            centres = np.array([index[curve.rows_of(k)].mean(axis=0) for k in levels])[groups]
            ends = np.array([model.index_range(curve, k) for k in levels])[groups].T
            wanted, middle = model.index_values(curve, inside), model.index_values(curve, centres)
            reached = np.clip(wanted, *ends)
            if (beyond := reached != wanted).any():
                ratios = np.ones(len(inside))
                ratios[beyond] = (wanted - middle)[beyond] / (reached - middle)[beyond]
                way = np.zeros_like(inside)
                way[:, own] = (inside - centres)[:, own] / ratios[:, None]
                inside[:, own] = centres[:, own] + way[:, own]
                chords.append((CHORD * way, (ratios - 1) / CHORD))
        found = end = model.panel_fit.estimand(points._replace(index=inside), False)
        for back, times in chords:
            rise = end.less(model.panel_fit.estimand(points._replace(index=inside - back), False))
            found = found.less(rise.mapped(-times * rise.value, -times))
        return found

    def note_outside(self, share: float) -> None:
        if share > OUTSIDE_SHARE:
            self._note(
                f"With {listing([column.name for column in self.columns], 3)} moved together, "
                f"{share:.0%} of the rows lie beyond the range over which their curve was fitted. "
                "It is continued as a straight line there, so the joint effect is partly an "
                "extrapolation. A smaller move needs less of that."
            )


def joint_effect(
    model: NamedFit,
    names: Any,
    quantiles: Any,
    shift: Any,
    level: float,
    data: Any,
    population: bool,
) -> pd.Series:
    if shift is None:
        low, high = _checked(quantiles, 2)
        if not low < high:
            raise InputError("Give the lower quantile first, as in quantiles=(0.25, 0.75).")
    elif tuple(quantiles) != QUARTILES:
        raise InputError("Give either quantiles or a shift, not both.")
    elif not (isinstance(shift, numbers.Real) and math.isfinite(shift) and shift):
        raise InputError(f"The shift must be a number other than 0, not {quote(shift)}.")
    joint = Joint(model, names, data, population)
    versions: list[Any]
    if shift is None:
        versions = [joint.quantiles(low), joint.quantiles(high)]
        if versions[0] == versions[1]:
            raise InputError(
                "No column differs between these quantiles. Widen them, or give shift."
            )
        name = f"from quantile {low:g} to {high:g}"
    else:
        own = [*map(joint.scenarios.values, joint.columns)]
        versions, name = [own, [values + shift for values in own]], f"by {shift:+g} each"
    (before, first), (after, second) = map(joint.mean_at, versions)
    joint.note_outside(max(first, second))
    answers = joint.model.panel_fit.answers(after.estimand.less(before.estimand), level)
    answers = widened(answers, [after.sampling - before.sampling], level)
    found = pd.Series(np.ravel(answers), COLUMNS, name=name)
    found.attrs["columns"] = [column.name for column in joint.columns]
    return found


def joint_means(
    model: NamedFit, names: Any, quantiles: Any, level: float, data: Any, population: bool
) -> pd.DataFrame:
    grid = GRID if quantiles is None else _checked(quantiles)
    joint = Joint(model, names, data, population)
    found, outside = zip(*(joint.mean_at(joint.quantiles(each)) for each in grid), strict=True)
    limits = means.intervals(joint.model, list(found), level)
    return pd.DataFrame({"quantile": grid, **limits, "outside": outside})


def _checked(quantiles: Any, count: int | None = None) -> Floats:
    values = np.ravel(np.asarray(quantiles, object)).tolist()
    are_shares = all(isinstance(each, numbers.Real) and 0 <= float(each) <= 1 for each in values)
    if not (values and are_shares and count in (None, len(values))):
        raise InputError(
            f"The quantiles must be {'two ' * bool(count)}numbers from 0 to 1, such as 0.25 and "
            f"0.75, not {listing(values)}."
        )
    return np.array(values, float)
