"""Outcome families and their links."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from blockel.errors import InputError
from blockel.kernels import layout
from blockel.kernels.layout import Floats

# The first link of a family is its default.
_LINKS = {
    "gaussian": {"identity": layout.IDENTITY},
    "binomial": {"logit": layout.LOGIT, "probit": layout.PROBIT, "cloglog": layout.CLOGLOG},
    "poisson": {"log": layout.LOG},
    "negative-binomial": {"log": layout.LOG},
    "gamma": {"log": layout.LOG_GAMMA},
}
_TINY = 1e-300


@dataclass(frozen=True)
class Family:
    """A variance function and a link."""

    name: str
    link: str

    @property
    def code(self) -> int:
        return _LINKS[self.name][self.link]

    @property
    def is_count(self) -> bool:
        return self.code == layout.LOG

    def is_overdispersed(self, all_counts: bool = False) -> bool:
        """Whether k in the variance mean + k mean^2 is estimated; if `all_counts`, for any."""
        return self.is_count if all_counts else self.name == "negative-binomial"

    @property
    def has_free_scale(self) -> bool:
        """Whether the likelihood has a scale parameter."""
        return self.name in ("gaussian", "gamma")

    def mean(self, predictor: Floats) -> Floats:
        """The inverse link."""
        if self.link == "identity":
            return predictor
        if self.link == "logit":
            return special.expit(predictor)
        if self.link == "probit":
            return special.ndtr(predictor)
        growth = np.exp(np.minimum(predictor, 600.0))
        return growth if self.link == "log" else -np.expm1(-growth)

    def slope(self, predictor: Floats) -> Floats:
        """The derivative of `mean`."""
        if self.link == "identity":
            return np.ones_like(predictor)
        if self.link == "logit":
            return special.expit(predictor) * special.expit(-predictor)
        if self.link == "probit":
            return np.exp(-(predictor**2) / 2) / np.sqrt(2 * np.pi)
        growth = np.exp(np.minimum(predictor, 600.0))
        return growth if self.link == "log" else growth * np.exp(-growth)

    def linked(self, mean: Floats) -> Floats:
        """The link."""
        if self.link in ("identity", "log"):
            return mean if self.link == "identity" else np.log(mean)
        if self.link == "cloglog":
            return np.log(-np.log1p(-mean))
        return (special.logit if self.link == "logit" else special.ndtri)(mean)

    def information(self, predictor: Floats, overdispersion: float) -> Floats:
        """About how much each row tells of its linear predictor, up to the dispersion."""
        mean = self.mean(predictor)
        if self.is_count:
            return mean / (1 + overdispersion * mean)
        return mean * (1 - mean) if self.name == "binomial" else np.ones_like(mean)

    def working_weight(self, predictor: Floats, overdispersion: float) -> Floats:
        """The slope of the mean over the root of the variance function."""
        information = self.information(predictor, overdispersion)
        if self.name != "binomial":
            return np.sqrt(information)
        return self.slope(predictor) / np.sqrt(np.maximum(information, 1e-16))

    def pearson(self, response: Floats, predictor: Floats, overdispersion: float) -> Floats:
        """Residuals over the root of the variance function."""
        mean = self.mean(predictor)
        if self.has_free_scale:
            return response - mean if self.name == "gaussian" else response / mean - 1
        variance = mean * (1 + (overdispersion if self.is_count else -1) * mean)
        return (response - mean) / np.sqrt(np.maximum(variance, 1e-16))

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

    def unit_deviance(self, y: Floats, mean: Floats, overdispersion: float = 0.0) -> Floats:
        """Each row's deviance; for counts, under the variance mean + overdispersion * mean^2."""
        if self.name == "gaussian":
            return (y - mean) ** 2
        mean = np.maximum(mean, _TINY)
        if self.name == "gamma":
            return 2 * (y / mean - 1 - np.log(y / mean))
        own = special.rel_entr(y, mean)
        if self.name == "binomial":
            return 2 * (own + special.rel_entr(1 - y, np.maximum(1 - mean, _TINY)))
        if overdispersion < 1e-10:
            return 2 * (own - y + mean)
        ratio = np.log1p(overdispersion * y) - np.log1p(overdispersion * mean)
        return 2 * (own - (y + 1 / overdispersion) * ratio)

    def check_response(self, y: Floats) -> None:
        """Raise InputError for a response that the family cannot describe."""
        low, high = y.min(), y.max()
        if self.name == "binomial" and (low < 0 or high > 1):
            raise InputError(
                f"a binomial response lies between 0 and 1, but this runs from {low:g} to {high:g}"
            )
        if self.is_count and low < 0:
            raise InputError(f"a {self.name} response cannot be negative, but this has {low:g}")
        if self.name == "gamma" and low <= 0:
            raise InputError(f"a gamma response is positive, but this has {low:g}")
        if low == high:
            raise InputError(f"the response is {low:g} in every row")


def average(values: Floats, weights: Floats | None) -> float:
    return float(
        values.sum() / len(values) if weights is None else weights @ values / weights.sum()
    )


def get_family(name: str, link: str | None = None) -> Family:
    """Look up a family, with its default link unless one is named."""
    name = "binomial" if name == "bernoulli" else name
    if name not in _LINKS:
        raise InputError(f"unknown family {name!r}; choose from {', '.join(_LINKS)}")
    links = _LINKS[name]
    if link is not None and link not in links:
        raise InputError(f"the {name} family has no link {link!r}; choose from {', '.join(links)}")
    return Family(name, link or next(iter(links)))
