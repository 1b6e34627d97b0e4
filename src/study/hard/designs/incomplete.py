"""Missing, censored and noisy covariates, beside the usual shortcuts and the sound data."""

from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special, stats

import blockel
from blockel.panel import Floats
from study.hard.as_user import FAMILIES, as_frame, true_effect
from study.hard.case import Case
from study.hard.rivals import UNIT
from study.hard.sampler import Sampler, truth

KIND = "rivals"
SHARE, RELIABILITY, EFFECT = 0.35, 0.7, 0.4
# The linear column x0 and the index column z0 have the defects. z0 enters under a parabola.
DEFECTS = ("missing", "baseline and factor", "under a limit", "error", "all three")
# Data that a plain fit handles, but draws from the usual distributions would not.
TWISTS = (("Gaussian", "skewed"), ("counts", "many zeros"), ("Gaussian", "a follower"))


def _lost(rng: Generator, values: np.ndarray) -> np.ndarray:
    """About `SHARE` of the units, mostly those with high values."""
    scores = stats.zscore(stats.rankdata(values))
    return rng.random(len(values)) < special.expit(1.2 * scores + special.logit(SHARE) - 0.2)


def _columns(draw: Sampler, defect: str) -> tuple[Floats, Floats]:
    x, z = np.split(draw.normal(5), [2], axis=1)
    if defect == "error":  # It persists, so that most of its change between visits is noise.
        x[:, 0] = 0.3 * x[:, 1] + 0.95 * draw.latent("ar1", 0.8)
    if defect == "under a limit":
        x[:, 0] = np.exp(0.7 * x[:, 0])
    if defect == "baseline and factor":
        level = np.digitize(x[:, 1], [-0.5, 0.6])
        z[:, 0] = draw.normal(1, between=1.0)[:, 0]
        x = 1.0 * np.column_stack((level == 2, level == 1))
    return np.column_stack((x, draw.treatment(draw.n // 2))), z


def _as_recorded(data: pd.DataFrame, defect: str) -> tuple[pd.DataFrame, str]:
    """The sound data in the user's columns, and their formula."""
    formula = "y ~ x0 + x1 + x2 + si(z0, z1, z2)"
    if defect == "baseline and factor":
        level = np.select([data["x0"] == 1, data["x1"] == 1], ["b", "c"], "a")
        return data.assign(x0=level), formula.replace(" + x1", "")
    if defect == "under a limit":
        return data.assign(z0=np.exp(data["z0"])), formula.replace("z0", "log(z0)")
    return data, formula


def _spoiled(draw: Sampler, data: pd.DataFrame, defect: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The data as the user has them, and the options that say so."""
    rng, y = draw.rng, data["y"].to_numpy()
    data, options = data.copy(), dict[str, Any](impute=20, below={}, errors={})
    missing = {"missing": ["x0", "z0"], "all three": ["x0"]}.get(defect, [])
    for name in missing:
        data[name] = data[name].mask(_lost(rng, y))
    if defect == "baseline and factor":
        data["x0"] = data["x0"].mask(_lost(rng, y))
        data["z0"] = data["z0"].mask(_lost(rng, np.bincount(draw.subject, y))[draw.subject])
    for name in {"under a limit": ["x0", "z0"], "all three": ["x1"]}.get(defect, []):
        limit = options["below"][name] = data[name].quantile(SHARE)
        data[name] = data[name].where(data[name] >= limit, limit - abs(limit) / 2)
    for name in {"error": ["x0", "z0"], "all three": ["z0"]}.get(defect, []):
        options["errors"][name] = np.sqrt(1 / RELIABILITY - 1)
        data[name] += rng.normal(0, options["errors"][name], len(data))
    return data, options


def _twisted(draw: Sampler, case: Case, twist: str) -> Case:
    """With the same means, but responses that are not from the family's own distribution."""
    panel, latent = case.panel, draw.latent("ar1", 0.5)
    mean = panel.linear @ case.truth.beta + case.truth.eta(panel.index @ case.truth.alpha)
    if twist == "skewed":
        skewed = (stats.gamma.ppf(special.ndtr(latent), 2) - 2) / np.sqrt(2)
        y = mean + np.exp(0.2 * panel.linear[:, 0]) * skewed
    else:
        y = 1.0 * draw.rng.poisson(np.exp(mean) / 0.7) * (special.ndtr(latent) < 0.7)
    return case._replace(panel=replace(panel, response=y))


def trial(
    rng: Generator, level: float, outcome: str, defect: str, twist: str = ""
) -> dict[str, dict[str, float]]:
    draw, (family, size) = Sampler(rng, [4] * 200), FAMILIES[outcome]
    x, z = _columns(draw, defect)
    true = truth(
        [EFFECT * size, -0.3, 0.3], [2, 2, 1], lambda u: size * (0.2 * u + 0.15 * (u**2 - 2))
    )
    x[:, 0] += 0.15 * (z @ true.alpha) ** 2 * (twist == "a follower")
    case = draw.case([x], z, true, family, spread=1.0 if family == "gaussian" else 0.6)
    if twist in ("skewed", "many zeros"):
        case = _twisted(draw, case, twist)
    whole = as_frame(case)[0]
    sound, formula = _as_recorded(whole, defect)
    spoiled, options = _spoiled(draw, sound, defect)
    fits = {"default": (spoiled, options), "usual": (spoiled, {}), "sound data": (sound, {})}
    found = {}
    for name, (data, own) in fits.items():
        fit = blockel.fit(formula, data, "id", "time", family=family, **own)
        linear, weight = fit.params.index[[0, -3]]
        table = fit.conf_int(level, [linear, weight]).join([fit.params, fit.bse])
        table.loc["effect"] = fit.effects(level, ["z1"]).iloc[0]
        values = [true.beta[0], true.alpha[0], true_effect(case, whole, "z1")]
        found[name] = {"Length": table["upper"].iloc[0] - table["lower"].iloc[0]}
        for part, value, row in zip(
            ("Linear", "Weight", "Effect"), values, table.itertuples(), strict=True
        ):
            found[name][f"{part} covered"] = row.lower <= value <= row.upper
            found[name][f"{part} bias"] = row.estimate - value
            found[name][f"{part} bias{UNIT}"] = row.std_error
        if own:
            found[name]["Unsettled"] = any("not settled" in note for note in fit.notes)
    return found


CASES = {
    f"{outcome}, {defect}": partial(trial, outcome=outcome, defect=defect)
    for outcome, defect in product(FAMILIES, DEFECTS)
} | {
    f"{outcome}, missing, {twist}": partial(trial, outcome=outcome, defect="missing", twist=twist)
    for outcome, twist in TWISTS
}
