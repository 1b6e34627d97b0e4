"""The named options of a fit, and checks of those that are numbers."""

import numbers
import pkgutil
from collections.abc import Sequence
from typing import Any

import blockel
from blockel import limits
from blockel.bounds import check_probability
from blockel.errors import InputError
from blockel.wording import quote, suggest

# For `blockel --help`, which must not load the numerical code.
FAMILIES = ("gaussian", "binomial", "bernoulli", "poisson", "negative-binomial", "gamma")
TIMED_CORRELATIONS = ("ar1", "unstructured", "mixed")
CORRELATIONS = ("independence", "exchangeable", *TIMED_CORRELATIONS)
CRITERIA = ("bic", "aic", "cv")
SHAPES = ("flat", "linear")
ADJUSTMENTS = ("max-t", "bonferroni", "none")
INTERVALS = ("confidence", "prediction")
UNITS = {
    "unit": "unit",
    "sd": "standard deviation",
    "iqr": "interquartile range",
    "log": "unit of the natural logarithm",
}
HELD_AT = ("zero", "mean")
FEWEST_RESAMPLES = 20


def _method_names() -> tuple[str, ...]:
    """The modules of `blockel.methods`, the default first. Importing it would load the kernels."""
    modules = pkgutil.iter_modules(f"{folder}/methods" for folder in blockel.__path__)
    names = (module.name.replace("_", "-") for module in modules if module.name[0] != "_")
    return tuple(sorted(names, key=lambda name: (name != "stable-bel", name)))


METHODS = _method_names()


def choose(option: str, value: Any, choices: Sequence[str]) -> str:
    """One of `choices`, in any letter case and with _ or a space for the hyphen."""
    name = str(value).strip().lower().replace("_", "-").replace(" ", "-")
    if name not in choices:
        raise InputError(
            f"There is no {option} {quote(value)}. {suggest(name, choices, 'choices')}"
        )
    return name


def check_level(level: Any) -> float:
    """Also refuses what is more likely a significance level, such as 0.05."""
    check_probability(level)
    if float(level) < 0.5:
        raise InputError(f"The level is the coverage, like 0.95, and at least 0.5, not {level}.")
    return float(level)


def check_count(option: str, value: Any, lowest: int, highest: int) -> int:
    if not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise InputError(
            f"{option} must be a whole number from {lowest:,} to {highest:,}, not {quote(value)}."
        )
    return int(value)


def check_band(level: Any, resamples: Any, seed: Any) -> tuple[float, int, int]:
    return (
        check_level(level),
        check_count("The number of resamples", resamples, FEWEST_RESAMPLES, limits.RESAMPLES),
        check_seed(seed),
    )


def check_seed(seed: Any) -> int:
    return check_count("The seed", seed, 0, 2**63 - 1)
