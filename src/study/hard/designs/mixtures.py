"""Sixteen correlated columns: shrunk indices and the joint effect, beside linear fits."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

import blockel
from study.hard import lassos
from study.hard.as_user import FAMILIES, as_frame, true_mean
from study.hard.case import Curve
from study.hard.sampler import Sampler, truth

KIND = "rivals"
SAME, MIXED = [3, 2, 1, 1], [3, -2, 2, -1]
# The first four weights, and the curve of an index with a standard deviation of 1.
SIGNALS: dict[str, tuple[list[int], Curve]] = {
    "flat": (SAME, np.zeros_like),
    "weak line": (SAME, lambda u: 0.15 * u),
    "mixed signs": (MIXED, lambda u: 0.3 * u),
    "faint hinge": (SAME, lambda u: 0.3 * np.maximum(u, 0)),
    "strong bend": (SAME, lambda u: 0.8 * np.tanh(2 * u)),
}
MOVES = {"Quartiles": (0.25, 0.75), "Upper": (0.5, 0.9), "Lower": (0.05, 0.3)}


def trial(rng: Generator, level: float, outcome: str, signal: str) -> dict[str, dict[str, float]]:
    draw, (family, size), (own, curve) = Sampler(rng, [4] * 150), FAMILIES[outcome], SIGNALS[signal]
    z, weights = draw.normal(16, correlation=0.5), np.r_[own, np.zeros(12)]
    spread = (z @ weights).std() / np.linalg.norm(weights)
    true = truth([0.4], weights.tolist(), lambda u: size * curve(u / spread))
    x, noise = draw.treatment(draw.n // 2), 1.0 if family == "gaussian" else 0.6
    case = draw.case([x], z, true, family, spread=noise)
    data, _, index = as_frame(case)
    means = true_mean(case, data)

    def fitted(terms: str, method: str = "stable-bel") -> "blockel.FitResult":
        return blockel.fit(f"y ~ x0 + {terms}", data, "id", "time", family=family, method=method)

    def error(found: Any) -> float:
        return float(np.mean((found - means) ** 2))

    def joint(fit: "blockel.FitResult") -> dict[str, float]:
        found = {}
        for name, move in MOVES.items():
            low, high = (true_mean(case, data.assign(**data[index].quantile(q))) for q in move)
            effect = fit.joint_effect(index, move, level=level)
            found[f"{name} covered"] = effect.lower <= (high - low).mean() <= effect.upper
            found.setdefault("Length", effect.upper - effect.lower)
        return found

    lasso, same = (fitted(f'si(cols("z*"), {how})') for how in ('shrink="lasso"', 'signs="same"'))
    linear = {
        name: error(lassos.linear_fit(solve, case.panel.response, x, z, draw.subject, family)[1])
        for name, solve in (("Error, lasso", lassos.lasso), ("Error, same", lassos.non_negative))
    }
    # Free, shrunk and constrained indices have one joint effect, which a test holds them to.
    ours = {"Error, lasso": error(lasso.fittedvalues), "Error, same": error(same.fittedvalues)}
    return {
        "default": joint(lasso) | ours,
        "linear": joint(fitted('cols("z*")', "gee-wald")) | linear,
    }


CASES = {
    f"{outcome}, {signal}": partial(trial, outcome=outcome, signal=signal)
    for outcome, signal in product(FAMILIES, SIGNALS)
}
