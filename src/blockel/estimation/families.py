"""Outcome families. A new one is a class here, and a branch of `kernels.links.standardise`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from blockel.errors import InputError
from blockel.estimation.links import LINKS
from blockel.kernels import layout
from blockel.kernels.layout import Floats

FAMILIES: dict[str, type["Family"]] = {}
_TINY = 1e-300


@dataclass(frozen=True)
class Family:
    """A variance function and a link. `k` is that of the variance mean + k mean^2 of a count."""

    name: str
    link: str
    codes: ClassVar[dict[str, int]]  # The kernel for each link, the default first.
    is_count: ClassVar[bool] = False
    has_free_scale: ClassVar[bool] = False  # Whether the likelihood has a scale parameter.

    def __init_subclass__(cls, names: tuple[str, ...]) -> None:
        FAMILIES.update(dict.fromkeys(names, cls))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        object.__setattr__(self, "__class__", FAMILIES[self.name])  # Old pickles name the base.

    def information(self, predictor: Floats, k: float) -> Floats:
        """About how much each row tells of its linear predictor, up to the dispersion."""
        return np.ones_like(predictor)

    def pearson(self, response: Floats, predictor: Floats, k: float) -> Floats:
        """Residuals over the root of the variance function."""
        raise NotImplementedError

    def unit_deviance(self, y: Floats, mean: Floats, k: float = 0.0) -> Floats:
        raise NotImplementedError

    def objection(self, low: float, high: float) -> str | None:
        """Why a response with this range is none of the family's."""
        return None

    @property
    def code(self) -> int:
        return self.codes[self.link]

    def is_overdispersed(self, all_counts: bool = False) -> bool:
        """Whether k is estimated; if `all_counts`, for any count."""
        return self.is_count if all_counts else self.name == "negative-binomial"

    def mean(self, predictor: Floats) -> Floats:
        return LINKS[self.link].mean(predictor)

    def slope(self, predictor: Floats) -> Floats:
        return LINKS[self.link].slope(predictor)

    def linked(self, mean: Floats) -> Floats:
        return LINKS[self.link].linked(mean)

    def working_weight(self, predictor: Floats, k: float) -> Floats:
        """The slope of the mean over the root of the variance function."""
        return np.sqrt(self.information(predictor, k))

    def level(self, response: Floats, offset: Floats, weights: Floats | None = None) -> float:
        """A starting intercept."""
        mean, shift = average(response, weights), average(offset, weights)
        if self.link == "log":
            top = offset.max()
            level = np.log(mean) - top - np.log(average(np.exp(offset - top), weights))
        else:
            level = self.linked(np.asarray(mean)) - shift
        # A logarithm's last digit varies by processor.
        return float(level if self.link == "identity" else np.round(level, 12))

    def check_response(self, y: Floats) -> None:
        low, high = y.min(), y.max()
        if objection := self.objection(low, high):
            raise InputError(f"a {self.name} response {objection}")
        if low == high:
            raise InputError(f"the response is {low:g} in every row")


class Gaussian(Family, names=("gaussian",)):
    codes: ClassVar = {"identity": layout.IDENTITY}
    has_free_scale = True

    def pearson(self, response: Floats, predictor: Floats, k: float) -> Floats:
        return response - predictor

    def unit_deviance(self, y: Floats, mean: Floats, k: float = 0.0) -> Floats:
        return (y - mean) ** 2


class Binomial(Family, names=("binomial", "bernoulli")):
    codes: ClassVar = {"logit": layout.LOGIT, "probit": layout.PROBIT, "cloglog": layout.CLOGLOG}

    def information(self, predictor: Floats, k: float) -> Floats:
        mean = self.mean(predictor)
        return mean * (1 - mean)

    def working_weight(self, predictor: Floats, k: float) -> Floats:
        return self.slope(predictor) / np.sqrt(np.maximum(self.information(predictor, k), 1e-16))

    def pearson(self, response: Floats, predictor: Floats, k: float) -> Floats:
        mean = self.mean(predictor)
        return (response - mean) / np.sqrt(np.maximum(mean * (1 - mean), 1e-16))

    def unit_deviance(self, y: Floats, mean: Floats, k: float = 0.0) -> Floats:
        failures = special.rel_entr(1 - y, np.maximum(1 - mean, _TINY))
        return 2 * (special.rel_entr(y, np.maximum(mean, _TINY)) + failures)

    def objection(self, low: float, high: float) -> str | None:
        words = f"lies between 0 and 1, but this runs from {low:g} to {high:g}"
        return words if low < 0 or high > 1 else None


class Count(Family, names=("poisson", "negative-binomial")):
    codes: ClassVar = {"log": layout.LOG}
    is_count = True

    def information(self, predictor: Floats, k: float) -> Floats:
        mean = self.mean(predictor)
        return mean / (1 + k * mean)

    def pearson(self, response: Floats, predictor: Floats, k: float) -> Floats:
        mean = self.mean(predictor)
        return (response - mean) / np.sqrt(np.maximum(mean * (1 + k * mean), 1e-16))

    def unit_deviance(self, y: Floats, mean: Floats, k: float = 0.0) -> Floats:
        mean = np.maximum(mean, _TINY)
        own = special.rel_entr(y, mean)
        if k < 1e-10:
            return 2 * (own - y + mean)
        return 2 * (own - (y + 1 / k) * (np.log1p(k * y) - np.log1p(k * mean)))

    def objection(self, low: float, high: float) -> str | None:
        return f"cannot be negative, but this has {low:g}" if low < 0 else None


class Gamma(Family, names=("gamma",)):
    codes: ClassVar = {"log": layout.LOG_GAMMA}
    has_free_scale = True

    def pearson(self, response: Floats, predictor: Floats, k: float) -> Floats:
        return response / self.mean(predictor) - 1

    def unit_deviance(self, y: Floats, mean: Floats, k: float = 0.0) -> Floats:
        ratio = y / np.maximum(mean, _TINY)
        return 2 * (ratio - 1 - np.log(ratio))

    def objection(self, low: float, high: float) -> str | None:
        return f"is positive, but this has {low:g}" if low <= 0 else None


def average(values: Floats, weights: Floats | None) -> float:
    return float(
        values.sum() / len(values) if weights is None else weights @ values / weights.sum()
    )


def get_family(name: str, link: str | None = None) -> Family:
    """Look up a family, with its default link unless one is named."""
    name = "binomial" if name == "bernoulli" else name
    if name not in FAMILIES:
        raise InputError(f"unknown family {name!r}; choose from {', '.join(FAMILIES)}")
    links = FAMILIES[name].codes
    if link is not None and link not in links:
        raise InputError(f"the {name} family has no link {link!r}; choose from {', '.join(links)}")
    return FAMILIES[name](name, link or next(iter(links)))
