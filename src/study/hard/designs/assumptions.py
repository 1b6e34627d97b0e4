"""Assumptions that fail, each of which must be covered or warned of, beside a linear GEE."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

import blockel
from blockel.panel import Floats
from study.hard.as_user import holds
from study.hard.sampler import Sampler

KIND = "rivals"
SLOPE = 0.5


class Broken(NamedTuple):
    """Data for y ~ x + si(...), the marginal slope of x, and the check that should warn."""

    data: pd.DataFrame
    slope: float
    check: str | None


def _frame(draw: Sampler, x: Floats, rest: Floats, z: Floats) -> pd.DataFrame:
    data = pd.DataFrame(z).add_prefix("z")
    return data.assign(x=x, y=SLOPE * x + rest, id=draw.subject, time=draw.time)


def _with_index(draw: Sampler, x: Floats, errors: Floats) -> pd.DataFrame:
    z = draw.normal(3)
    return _frame(draw, x, np.sin(z @ [0.8, 0.6, 0]) + errors, z)


def tied(rng: Generator, tie: float) -> Broken:
    """x has this correlation with the subject's level, which is half the errors' variance."""
    draw = Sampler(rng, [5] * 120)
    level, noise = rng.normal(size=draw.n)[draw.subject], rng.normal(size=(2, draw.rows))
    x, errors = tie * level + np.sqrt(1 - tie**2) * noise[0], (level + noise[1]) / np.sqrt(2)
    return Broken(_with_index(draw, x, errors), SLOPE + tie / np.sqrt(2), "panel" if tie else None)


def feedback(rng: Generator) -> Broken:
    draw, errors = Sampler(rng, [5] * 120), Sampler(rng, [6] * 120).latent("ar1", 0.6)
    before, now = errors.reshape(-1, 6)[:, :-1].ravel(), errors.reshape(-1, 6)[:, 1:].ravel()
    x = 0.6 * before + 0.8 * rng.normal(size=draw.rows)
    return Broken(_with_index(draw, x, now), SLOPE + 0.6 * 0.6, "panel")


def separate(rng: Generator) -> Broken:
    draw = Sampler(rng, [5] * 120)
    z = draw.normal(3)
    x, rest = 0.4 * z[:, 1] ** 2 + draw.normal(1)[:, 0], np.sin(1.5 * z[:, 0]) + 0.3 * z[:, 1] ** 2
    return Broken(_frame(draw, x, rest + draw.latent("ar1", 0.5), z), SLOPE, "one-index")


def sized(rng: Generator) -> Broken:
    """Treated subjects who do well are seen more often. The slope is the typical subject's."""
    level, treated = rng.normal(size=120), np.arange(120) % 2
    draw = Sampler(rng, 2 + rng.binomial(8, special.expit(2 * level * treated)))
    errors = (level[draw.subject] + rng.normal(size=draw.rows)) / np.sqrt(2)
    return Broken(
        _with_index(draw, treated[draw.subject].astype(float), errors), SLOPE, "cluster-size"
    )


def staggered(rng: Generator) -> Broken:
    """Half of the subjects start in a period that has a shock of its own."""
    draw = Sampler(rng, [24] * 50)
    x = 1.0 * (draw.time >= rng.choice([8, 12, 12, 99], draw.n)[draw.subject])
    rest = rng.normal(scale=0.3, size=24)[draw.time] + draw.latent("ar1", 0.7)
    return Broken(_frame(draw, x, rest, 1.0 * draw.time[:, None]), SLOPE, "periods")


def far(rng: Generator) -> Broken:
    """Three values of an acting column are written twenty times too large, and x follows it."""
    draw = Sampler(rng, [5] * 120)
    z = draw.normal(3)
    x, rest = 0.5 * z[:, 0] + draw.normal(1)[:, 0], np.sin(z @ [0.8, 0.6, 0])
    z[rng.choice(draw.rows, 3, replace=False), 0] *= 20
    return Broken(_frame(draw, x, rest + draw.latent("ar1", 0.5), z), SLOPE, "far-values")


def trial(
    rng: Generator, level: float, draw: Callable[[Generator], Broken]
) -> dict[str, dict[str, float]]:
    data, slope, check = draw(rng)
    index, found = list(data.filter(like="z").columns), {}
    rights = {"default": f"si({', '.join(index)})", "linear GEE": " + ".join(index)}
    for (name, right), method in zip(rights.items(), ("stable-bel", "gee-wald"), strict=True):
        fit = blockel.fit(f"y ~ x + {right}", data, "id", "time", method=method)
        interval, concerns = fit.conf_int(level, ["x"]), fit.panel_fit.concerns
        held = holds(interval, slope)[0]
        found[name] = {"Slope held": held, "Length": np.ptp(interval.to_numpy())}
        if name == "default":
            warned = check in concerns if check else bool(concerns)
            found[name] |= {"Warned": warned, "Covered or warned": max(held, check in concerns)}
    return found


_DRAWS: dict[str, Callable[[Generator], Broken]] = {
    "Nothing is wrong": partial(tied, tie=0.0),
    "x follows the subject's level, r = 0.5": partial(tied, tie=0.5),
    "The same, r = 0.3": partial(tied, tie=0.3),
    "The same, r = 0.15": partial(tied, tie=0.15),
    "x reacts to the last response": feedback,
    "The columns act separately": separate,
    "Cluster size follows the outcome": sized,
    "Staggered treatment, with period shocks": staggered,
    "A few values far out": far,
}
CASES = {name: partial(trial, draw=draw) for name, draw in _DRAWS.items()}
