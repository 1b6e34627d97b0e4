"""Nine lags of a persistent exposure, beside a GEE with every lag and one with today's alone."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from numpy.random import Generator

import blockel
from study.hard.as_user import FAMILIES, as_frame, holds, true_mean
from study.hard.case import Curve
from study.hard.sampler import Sampler, truth

KIND = "rivals"
LAGS = np.arange(9)
# The weights by lag, and the curve of an index with a standard deviation of 1.
SIGNALS: dict[str, tuple[np.ndarray, Curve]] = {
    "flat": (0.7**LAGS, np.zeros_like),
    "weak decay": (0.7**LAGS, lambda u: 0.1 * u),
    "late hump": (np.exp(-(((LAGS - 4) / 1.5) ** 2)), lambda u: 0.4 * u),
    "decay, bent": (0.7**LAGS, lambda u: 0.6 * np.tanh(1.5 * u)),
}


def trial(rng: Generator, level: float, outcome: str, signal: str) -> dict[str, dict[str, float]]:
    """A twentieth of the visits are missed, so a lag by rows would be wrong."""
    (family, size), (weights, curve) = FAMILIES[outcome], SIGNALS[signal]
    whole, draw = Sampler(rng, [24] * 100), Sampler(rng, [16] * 100)
    series = whole.latent("ar1", 0.6).reshape(100, 24)
    z = np.column_stack([series[:, 8 - k : 24 - k].ravel() for k in LAGS])
    spread = (z @ weights).std() / np.linalg.norm(weights)
    true = truth([0.4], weights.tolist(), lambda u: size * curve(u / spread))
    noise = 1.0 if family == "gaussian" else 0.6
    case = draw.case([draw.treatment(50)], z, true, family, spread=noise)
    known, _, index = as_frame(case)
    early: dict[str, np.ndarray] = {
        "id": np.arange(100).repeat(8),
        "time": np.tile(np.arange(-8, 0), 100),
    }
    early |= {"x0": known["x0"].to_numpy()[::2], "z0": series[:, :8].ravel()}
    data = pd.concat([known[["x0", "z0", "y", "id", "time"]], pd.DataFrame(early)])
    data = data.reset_index(drop=True)[rng.random(2400) > 0.05]
    rights = {"default": "si(lags(z0, 0, 8))", "every lag": "lags(z0, 0, 8)", "no lag": "z0"}
    found = {}
    for name, right in rights.items():
        method = "stable-bel" if name == "default" else "gee-wald"
        fit = blockel.fit(f"y ~ x0 + {right}", data, "id", "time", family=family, method=method)
        rows, effect = (
            known.loc[fit.fittedvalues.index],
            fit.joint_effect(["z0"], shift=1, level=level),
        )
        change = true_mean(case, rows.assign(**(rows[index] + 1))) - true_mean(case, rows)
        found[name] = {
            "Cumulative covered": effect.lower <= change.mean() <= effect.upper,
            "Length": effect.upper - effect.lower,
            "Error": np.mean((fit.fittedvalues - true_mean(case, rows)) ** 2),
        }
        if name == "default" and signal != "flat":
            sign = np.sign(fit.direction @ true.alpha)
            found[name]["Weights covered"] = holds(
                fit.conf_int(level)[1:], sign * true.alpha
            ).mean()
    return found


CASES = {
    f"{outcome}, {signal}": partial(trial, outcome=outcome, signal=signal)
    for outcome, signal in product(FAMILIES, SIGNALS)
}
