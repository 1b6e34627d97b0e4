"""The data-generating process, and the values that a marginal model should recover from it."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from blockel.arrays import Panel
from blockel.panel import Floats
from study.simulation.plan import Settings, stream_name

DATA, BOOTSTRAP = range(2)
# Each is a function of the index rescaled to [0, 1].
CURVES: dict[str, Callable[[Floats], Floats]] = {
    "sine": lambda t: np.sin(2 * np.pi * t),
    "quadratic": lambda t: 8 * (t - 0.5) ** 2 - 0.5,
    "sigmoid": lambda t: np.tanh(8 * (t - 0.5)),
    "linear": lambda t: 3 * (t - 0.5),
}


@dataclass(frozen=True)
class Truth:
    """The marginal target, and the generator's conditional values beside it."""

    conditional_beta: Floats
    alpha: Floats
    conditional_eta: Callable[[Floats], Floats]
    attenuation: float
    shift: float

    @property
    def beta(self) -> Floats:
        return self.attenuation * self.conditional_beta

    def eta(self, t: Floats) -> Floats:
        return self.attenuation * self.conditional_eta(t) + self.shift


def stream(data: Settings, rep: int, use: int) -> np.random.Generator:
    """The generator for the `DATA` or the `BOOTSTRAP`. It depends on the cell and `rep` alone."""
    entropy = int.from_bytes(hashlib.sha256(stream_name(data).encode()).digest()[:16], "big")
    return np.random.default_rng(np.random.SeedSequence([entropy, rep], spawn_key=[use]))


def generate(data: Settings, rep: int) -> Panel:
    """One replication of a cell."""
    rng = stream(data, rep, DATA)
    n, visits, p = data["n"], data["visits"], len(data["beta"])
    covariates = _covariates(data, n, rng)
    latent = data["latent_sd"] * _autoregressive(rng.standard_normal((n, visits)), data["rho"])
    kept = rng.random((n, visits)) >= data["missed_visits"]
    kept[:, 0] = True
    subject, time = np.nonzero(kept)
    x, z = covariates[kept][:, :p], covariates[kept][:, p:]

    index = (z * data["alpha"]).sum(axis=1)
    curve = CURVES[data["curve"]]((index - index.min()) / np.ptp(index))
    predictor = (x * data["beta"]).sum(axis=1) + curve + latent[kept] + _level(data)
    y: np.ndarray
    if data["family"] == "gaussian":
        noise = rng.standard_normal(len(predictor))
        noise *= _tail_scale(data, "error_tail_df", len(predictor), rng)
        y = predictor + data["error_sd"] * noise
    elif data["family"] == "bernoulli":
        y = rng.random(len(predictor)) < special.expit(predictor)
    else:
        # Heavy-tailed covariates can give a mean beyond what the sampler's integers hold.
        y = rng.poisson(np.exp(np.minimum(predictor, 40.0)))
    return Panel.from_arrays(y, x, z, subject, time)


def truth(data: Settings) -> Truth:
    alpha = np.array(data["alpha"], float)
    alpha *= np.copysign(1 / np.linalg.norm(alpha), alpha[0])
    curve = CURVES[data["curve"]]

    def conditional(t: Floats) -> Floats:
        return curve(t if data["alpha"][0] >= 0 else 1 - t) + _level(data)

    attenuation = _attenuation(json.dumps(data)) if data["family"] == "bernoulli" else 1.0
    shift = data["latent_sd"] ** 2 / 2 if data["family"] == "poisson" else 0.0
    return Truth(np.array(data["beta"], float), alpha, conditional, attenuation, shift)


def _level(data: Settings) -> float:
    return float(data.get("intercept", 0.0))


@cache
def _attenuation(settings: str) -> float:
    """The factor c for which expit(c * xi) solves the logistic score equation in the population.

    The latent effect is integrated by Gauss-Hermite quadrature. xi is averaged over one large
    fixed sample of the design; c varies by less than 0.001 between such samples.
    """
    data = json.loads(settings)
    covariates = _covariates(data, 4000, np.random.default_rng(0))
    covariates = covariates.reshape(-1, covariates.shape[2])
    p, rows = len(data["beta"]), data["n"] * data["visits"]
    index = covariates[:, p:] @ np.array(data["alpha"])
    low, high = np.quantile(index, [0.5 / rows, 1 - 0.5 / rows])
    curve = CURVES[data["curve"]](np.clip((index - low) / (high - low), 0, 1))
    xi = covariates[:, :p] @ np.array(data["beta"]) + curve + _level(data)
    nodes, weights = hermegauss(20)
    marginal = special.expit(xi[:, None] + data["latent_sd"] * nodes) @ weights / weights.sum()
    factor = 1.0
    for _ in range(12):
        fitted = special.expit(factor * xi)
        factor += (xi * (marginal - fitted)).sum() / (xi * xi * fitted * (1 - fitted)).sum()
    return float(factor)


def _covariates(data: Settings, n: int, rng: np.random.Generator) -> Floats:
    """x, then z, by subject and visit: unit variances and correlations kappa ** |k - l|."""
    width, visits = len(data["beta"]) + len(data["alpha"]), data["visits"]
    covariates = _autoregressive(rng.standard_normal((n, visits, width)), data["kappa"])
    covariates *= _tail_scale(data, "covariate_tail_df", (n, visits, 1), rng)
    if data["treatment"]:
        covariates[:, :, 0] = (np.arange(n) % 2)[:, None]
    return covariates


def _tail_scale(
    data: Settings, key: str, shape: int | tuple[int, ...], rng: np.random.Generator
) -> Floats | float:
    """The factor that turns standard normals into t variables of unit variance."""
    df = data.get(key) or data["tail_df"]
    return 1.0 if df is None else np.sqrt((df - 2) / rng.chisquare(df, shape))


def _autoregressive(normals: Floats, correlation: float) -> Floats:
    """Correlate along the last axis, in place. A product of matrices would vary by processor."""
    fresh = np.sqrt(1 - correlation * correlation)
    for k in range(1, normals.shape[-1]):
        normals[..., k] = correlation * normals[..., k - 1] + fresh * normals[..., k]
    return normals
