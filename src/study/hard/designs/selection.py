"""A treatment among 400 candidates, beside a lasso with a refit and a GEE without them."""

from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from numpy.random import Generator

import blockel
from blockel.panel import Floats
from study.hard import lassos
from study.hard.as_user import FAMILIES
from study.hard.sampler import Sampler, truth

KIND = "rivals"
CANDIDATES, EFFECT = 400, 0.3
# The first three candidates are strong, unless nothing acts. The next five are weak in the outcome.
STRONG, WEAK = 0.45, 0.1
SCENARIOS = ("nothing acts", "randomised", "dose, confounded", "arm, confounded", "skewed")


def _treatment(draw: Sampler, scenario: str, candidates: Floats) -> Floats:
    if scenario == "dose, confounded":
        return 0.35 * candidates[:, 3:8].sum(axis=1) + 0.6 * draw.normal(1)[:, 0]
    if scenario == "arm, confounded":  # By two of the weak ones, as they stood at the start.
        candidates[:, 3:5] = draw.normal(2, between=1.0, correlation=0.0)
        pull = 0.7 * candidates[:, 3:5].sum(axis=1) + 0.6 * draw.normal(1, between=1.0)[:, 0]
        return 1.0 * (pull > 0)
    return draw.treatment(draw.n // 2)


def trial(rng: Generator, level: float, outcome: str, scenario: str) -> dict[str, dict[str, float]]:
    draw, (family, size) = Sampler(rng, [4] * 150), FAMILIES[outcome]
    candidates = draw.normal(CANDIDATES, correlation=0.0)
    for k in range(9, CANDIDATES):  # Neighbours are correlated, and one with a strong term.
        candidates[:, k] = 0.5 * candidates[:, k - 1 if k > 9 else 0] + 0.866 * candidates[:, k]
    if scenario == "skewed":  # Log-normal, with the same mean and variance.
        candidates = (np.exp(candidates - 0.5) - 1) / np.sqrt(np.e - 1)
    treatment, z = _treatment(draw, scenario, candidates), draw.normal(2)
    sizes = np.r_[STRONG, -STRONG, STRONG, [WEAK] * 5] * size * (scenario != "nothing acts")
    true = truth([EFFECT, *sizes], [2, 1], lambda u: 0.5 * np.tanh(u))
    spread = 1.0 if family == "gaussian" else 0.6
    y = draw.case([treatment, candidates[:, :8]], z, true, family, spread=spread).panel.response
    data = pd.DataFrame(candidates).add_prefix("c")
    data = data.assign(y=y, x=treatment, z1=z[:, 0], z2=z[:, 1], id=draw.subject, time=draw.time)

    def judged(terms: str, kept: list[str] | None = None) -> dict[str, float]:
        method = "stable-bel" if kept is None else "gee-wald"
        fit = blockel.fit(f"y ~ x + {terms}", data, "id", "time", family=family, method=method)
        lower, upper = fit.conf_int(level, ["x"]).iloc[0, :2]
        found = {int(name[1:]) for name in (fit.selected if kept is None else kept)}
        values = {"Covered": lower <= EFFECT <= upper, "Length": upper - lower}
        values |= {"Strong found": len(found & {0, 1, 2}) == 3} if sizes.any() else {}
        return values | {"Strays": len(found - set(np.flatnonzero(sizes)))}

    fixed = np.column_stack((treatment, z))
    weights = lassos.linear_fit(lassos.lasso, y, fixed, candidates, draw.subject, family)[0]
    kept = [f"c{k}" for k in np.argsort(-np.abs(weights))[: min(np.count_nonzero(weights), 40)]]
    return {
        "default": judged('select(cols("c*")) + si(z1, z2)'),
        "lasso and refit": judged(" + ".join(["z1", "z2", *kept]), kept),
        "linear GEE": judged("z1 + z2", []),
    }


CASES = {
    f"{outcome}, {scenario}": partial(trial, outcome=outcome, scenario=scenario)
    for outcome, scenario in product(FAMILIES, SCENARIOS)
}
