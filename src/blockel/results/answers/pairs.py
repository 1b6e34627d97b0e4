"""Every difference between two levels of a factor, adjusted for how many there are."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from blockel import limits
from blockel.arrays import Estimand
from blockel.errors import InputError
from blockel.results.answers.averages import Averages
from blockel.results.answers.contrasts import COLUMNS, judged
from blockel.results.answers.simultaneous import Largest
from blockel.results.coefficients import Coefficients
from blockel.wording import quote


def pairs(
    coefficients: Coefficients, factor: str, level: float, adjust: str, data: Any, by: str | None
) -> pd.DataFrame:
    """On the link scale, averaged over the rows where the factor interacts with other columns."""
    averages = Averages(coefficients.model, data)
    column = averages.column(factor)
    if not column.levels:
        name = column.name
        raise InputError(f"{quote(name)} is a number, not a factor. Fit with C({name}) for levels.")
    chosen = [(later, first) for first, later in combinations(column.levels, 2)]
    found, groups = [], []
    for group, frame in averages.frames(by, column):
        groups.append(group)
        count = len(chosen) * len(groups)
        limits.enforce(count, limits.PAIRS, "Too many pairs", "Choose some with contrast().")
        found += averages.differences(column, chosen, True, frame)
    count, largest = 1 if adjust == "none" else len(found), None
    if adjust == "max-t" and count > 1:
        estimand = Estimand.stacked(each.estimand for each in found)
        largest = Largest.of(coefficients.model.panel_fit, estimand)
    each_rate = largest.each_rate(1 - level) if largest else (1 - level) / count
    labels: pd.Index = pd.Index([f"{later} - {first}" for later, first in chosen], name=column.name)
    if by is not None:
        names = [averages.column(by).name, column.name]
        labels = pd.MultiIndex.from_product([groups, labels], names=names)
    table = pd.DataFrame(judged(coefficients, found, 1 - each_rate), labels, COLUMNS)
    own = table["p_value"].to_numpy()
    adjusted = largest.family_rates(own) if largest else np.minimum(own * count, 1.0)
    return table.assign(p_value=adjusted, p_unadjusted=own)
