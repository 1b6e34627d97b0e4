"""Views of the test statistic: its profile, a joint region, and the weights behind it."""

import numpy as np
import pandas as pd

from blockel import options
from blockel.display.progress import tracked
from blockel.errors import FitError, InputError
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import Hypothesis, NamedFit

# How far a profile curve goes past each end of the interval, as a share of that end's distance.
PROFILE_MARGIN = 0.4


def profile(coefficients: Coefficients, term: str, level: float, points: int = 41) -> pd.DataFrame:
    model = coefficients.model
    position = model.position(term)
    points = options.check_count("points", points, 3, 10_000)
    cut_off = model.panel_fit.critical_value([position], options.check_level(level))
    estimate, error = model.panel_fit.coefficients[position], model.panel_fit.std_errors[position]
    ends = (
        coefficients.interval_table([position], level)
        .loc[:, "lower":"upper"]
        .iloc[0]
        .to_numpy(float)
    )
    reach = np.where(np.isfinite(ends), np.abs(ends - estimate), 5 * error)
    low, high = estimate + np.array([-1, 1]) * (1 + PROFILE_MARGIN) * reach
    if position >= model.n_linear:
        low, high = min(estimate, max(low, -1.0)), max(estimate, min(high, 1.0))
    below = np.linspace(low, estimate, points // 2, endpoint=False)
    values = np.concatenate((below, np.linspace(estimate, high, points - len(below))))
    statistics = [
        model.panel_fit.test({position: value}).statistic
        for value in tracked(values.tolist(), "Profile")
    ]
    return pd.DataFrame({"value": values, "statistic": statistics, "cut_off": cut_off})


def region(
    model: NamedFit, first: str, second: str, level: float, points: int = 60
) -> pd.DataFrame:
    from blockel.results.regions import outline  # It loads scipy.optimize, which is slow.

    pair = (model.position(first), model.position(second))
    if set(pair) & set(model.derived):
        raise InputError("Shrunk weights, and the weights of lags(...), have no joint region.")
    if pair[0] == pair[1]:
        raise InputError("A joint region needs two different terms.")
    level, points = options.check_level(level), options.check_count("points", points, 4, 10_000)
    ends, is_open = outline(model.panel_fit, pair, level, points)
    region = pd.DataFrame(ends, columns=list(model.names[list(pair)]))
    region.insert(2, "open", is_open, allow_duplicates=True)
    return region


def weights(model: NamedFit, hypothesis: Hypothesis) -> pd.Series:
    if not model.copies[0].panel_fit.likelihood_based:
        method = model.panel_fit.method
        raise InputError(f"{method} is not an empirical likelihood: it has no weights.")
    weights = model.panel_fit.weights(model.hypothesis(hypothesis))
    if np.isnan(weights).any():
        raise FitError("No weights satisfy this hypothesis: its statistic is infinite.")
    if model.blocks == "rows":
        return model.by_row(weights, "weight")
    return pd.Series(weights, model.design.subjects, name="weight")
