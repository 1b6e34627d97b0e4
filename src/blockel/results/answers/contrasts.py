"""Intervals and tests for a combination of linear coefficients, or for any other average."""

import math
import numbers
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from blockel.arrays import Answers, Estimand
from blockel.errors import InputError
from blockel.panel import Floats
from blockel.results.agreement import is_judged_weight, within_test
from blockel.results.answers.averages import Average
from blockel.results.answers.population import widened
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit
from blockel.wording import quote

COLUMNS = list(Answers._fields)


def judged(coefficients: Coefficients, averages: Sequence[Average], level: float) -> Floats:
    """A row of `COLUMNS` for each: by the fit's own test where that applies."""
    table = np.empty((len(averages), len(COLUMNS)))
    linear = {k: each.weights for k, each in enumerate(averages) if each.weights is not None}
    if others := [k for k in range(len(averages)) if k not in linear]:
        estimand = Estimand.stacked(averages[k].estimand for k in others)
        table[others] = np.transpose(coefficients.model.panel_fit.answers(estimand, level))
    if linear:
        table[list(linear)] = _combinations(coefficients, np.array([*linear.values()]), level)
    table = np.transpose(widened(Answers(*table.T), [each.sampling for each in averages], level))
    for row, position in enumerate(each.position for each in averages):
        if position is not None and is_judged_weight(coefficients.model, position):
            table[row] = within_test(table[row], coefficients.p_value(position), level)
    return table


def contrast(coefficients: Coefficients, weights: Mapping[str, float], level: float) -> pd.Series:
    vector = _weight_vector(coefficients.model, weights)
    return pd.Series(_combinations(coefficients, vector[None], level)[0], COLUMNS, name="contrast")


def _combinations(coefficients: Coefficients, weights: Floats, level: float) -> Floats:
    model, is_single = coefficients.model, np.count_nonzero(weights, axis=1) == 1
    fit, table = model.panel_fit, np.empty((len(weights), len(COLUMNS)))
    for row in np.flatnonzero(is_single):  # The very numbers of the coefficient's own row.
        position = int(np.flatnonzero(weights[row])[0])
        weight, interval = weights[row, position], coefficients.interval(position, level)
        table[row, :2] = weight * fit.coefficients[position], abs(weight) * fit.std_errors[position]
        table[row, 2:] = (
            *sorted(weight * end for end in interval[:2]),
            coefficients.p_value(position),
        )
    if not is_single.all():
        answers, converged = fit.contrasts(weights[~is_single], level)
        table[~is_single] = np.transpose(answers)
        if not converged:
            model.note("The interval or test of a contrast did not converge, and is approximate.")
    return table


def _weight_vector(model: NamedFit, weights: Mapping[str, float]) -> Floats:
    if not hasattr(weights, "items"):
        raise InputError('Give each coefficient its weight, as in {"a": 1, "b": -1}.')
    vector = np.zeros(model.n_linear)
    for name, weight in weights.items():
        if not isinstance(weight, numbers.Real) or not math.isfinite(weight):
            raise InputError(f"The weight of {quote(name)} must be a finite number.")
        if (position := model.position(name)) >= model.n_linear:
            raise InputError(
                f"{quote(name)} is a weight of an index, and a contrast takes linear coefficients. "
                "For what that column does, see effects()."
            )
        vector[position] += float(weight)
    if not vector.any():
        raise InputError("A contrast needs at least one weight that is not zero.")
    return vector
