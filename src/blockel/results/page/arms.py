"""The groups that a report compares first, and the response over time."""

import re

import numpy as np
import pandas as pd
from scipy import special

from blockel.design.dates import as_date
from blockel.design.scenarios import Column, Scenarios
from blockel.display.reader.study import Visits
from blockel.errors import InputError
from blockel.results import many_columns
from blockel.results.answers.means import means
from blockel.results.checks.bins import bin_codes, totals_by_subject
from blockel.results.checks.residuals import case_weights, panel_subjects
from blockel.results.named_fit import NamedFit
from blockel.wording import quote

USUAL_NAME = re.compile(r"arm|tr(ea)?t|therapy|interven|group|dose|drug|expos", re.IGNORECASE)
# More levels than the first are not taken for arms unasked. The second is the number of colours.
USUAL_ARMS, MOST_ARMS = 6, 8
# More times than this are put into bins.
MOST_TIMES, BINS = 25, 10


def find_arm(model: NamedFit, asked: str | None) -> Column | None:
    """A curve's by=, or a factor with a name such as arm, or else one fixed in subjects."""
    if model.design.frame is None:
        return None
    scenarios = Scenarios(model.design)
    if asked is not None:
        if str(asked).lower() == "none" and asked not in scenarios.columns:
            return None
        if not 2 <= len((column := scenarios.column(asked)).levels) <= MOST_ARMS:
            raise InputError(
                f"The arms are a factor of 2 to {MOST_ARMS} levels, and {quote(asked)} is not."
            )
        return column
    untested, panel = many_columns.untested_columns(model), model.design.panel

    def claim(column: Column) -> tuple[bool, ...]:
        codes = _codes(model, column)
        is_fixed = (codes == np.repeat(codes[panel.starts[:-1]], np.diff(panel.starts))).all()
        return _has_curves(model, column), is_named(model, column), bool(is_fixed)

    found = [
        column
        for name, column in scenarios.columns.items()
        if 2 <= len(column.levels) <= USUAL_ARMS and name not in (model.design.time, *untested)
    ]
    best = max(found, key=claim, default=None)
    # Beside a mixture, a factor such as sex is only adjusted for.
    needs_name = any(curve.title for curve in model.design.formula.curves) or untested
    return best if best and (not needs_name or is_named(model, best)) else None


def is_named(model: NamedFit, column: Column) -> bool:
    """Whether the model is plainly about this factor."""
    return _has_curves(model, column) or bool(USUAL_NAME.search(column.name))


def _has_curves(model: NamedFit, column: Column) -> bool:
    return any(curve.by == column.name for curve in model.curves)


def _codes(model: NamedFit, arm: Column | None) -> np.ndarray:
    """Each row's arm, in the panel's order."""
    panel = model.design.panel
    if arm is None:
        return np.zeros(panel.n_rows, int)
    values = Scenarios(model.design).levels_by_row(arm.aliases)
    return pd.Index(arm.levels, dtype=object).get_indexer(values)[panel.order]


def arm_table(model: NamedFit, arm: Column, level: float) -> pd.DataFrame:
    panel, codes = model.design.panel, _codes(model, arm)
    sizes = np.ones(panel.n_rows) if panel.trials is None else panel.trials
    return means(model, arm.name, None, None, level, None).assign(
        n_subjects=totals_by_subject(codes, panel_subjects(model), sizes)[0],
        observed=np.bincount(codes, sizes * panel.response) / np.bincount(codes, sizes),
    )


def by_time(model: NamedFit, arm: Column | None, level: float) -> pd.DataFrame:
    """For each arm and time: the subjects, their mean with its interval, and the model's mean."""
    panel, mass = model.design.panel, case_weights(model)
    mass = mass if panel.trials is None else mass * panel.trials
    times = bin_codes(panel.time, BINS, MOST_TIMES)
    cells, codes = np.unique(_codes(model, arm) * (times.max() + 1) + times, return_inverse=True)
    shares = mass / np.bincount(codes, mass)[codes]
    observed = np.bincount(codes, shares * panel.response)
    deviations = shares * (panel.response - observed[codes])
    counts, errors = totals_by_subject(codes, panel_subjects(model), deviations)
    with np.errstate(all="ignore"):
        reach = (
            errors * np.sqrt(counts / (counts - 1)) * special.stdtrit(counts - 1, 0.5 + level / 2)
        )
    lowest = -np.inf if model.family.link == "identity" else 0.0
    ends = lowest, 1.0 if model.family.name == "binomial" else np.inf
    arms, bins = np.divmod(cells, times.max() + 1)
    table = {
        "arm": [str(arm.levels[code]) if arm else "" for code in arms],
        "time": pd.Series(panel.time).groupby(times).median().to_numpy()[bins],
        "n_subjects": counts,
        "observed": observed,
        "lower": np.clip(observed - reach, *ends),
        "upper": np.clip(observed + reach, *ends),
        "fitted": np.bincount(codes, shares * model.panel_fit.fitted),
    }
    return pd.DataFrame(table)


def are_dates(model: NamedFit) -> bool:
    return model.design.about.kinds.get(str(model.design.time)) == "dates"


def name_time(model: NamedFit, time: float) -> str:
    return as_date(time) if are_dates(model) else f"{time:g}"


def visits(model: NamedFit, unit: str) -> Visits:
    """Times are shared if most subjects start at the first, and there are few of them."""
    panel, sizes = model.design.panel, np.diff(model.design.panel.starts)
    firsts, lasts = panel.time[panel.starts[:-1]], panel.time[panel.starts[1:] - 1]
    are_shared = (firsts == firsts.min()).mean() > 0.5 and len(np.unique(panel.time)) <= max(
        MOST_TIMES, sizes.max()
    )
    last = name_time(model, lasts.max()) if model.design.time and are_shared else None
    span = " to ".join(name_time(model, time) for time in (firsts.min(), lasts.max()))
    span += f" {unit}" * bool(unit and not are_dates(model))
    return Visits(int(sizes.min()), int(sizes.max()), span, last, int((lasts < lasts.max()).sum()))
