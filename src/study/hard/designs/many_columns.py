"""Few or many columns, with the signal absent, weak or strong, beside a linear GEE."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np
from numpy.random import Generator

import blockel
from blockel.panel import Floats
from study.hard.as_user import FAMILIES, as_frame, holds, true_effect, true_mean
from study.hard.case import Case, Curve
from study.hard.designs._plasmode import centred, read_columns
from study.hard.replicate import accepts, index_of, oriented
from study.hard.sampler import Sampler, truth

KIND = "rivals"
DATA = "guns"
# The index has a standard deviation of 1. The slight bend is about as large as can be missed.
SIGNALS: dict[str, Curve] = {
    "flat": np.zeros_like,
    "weak line": lambda u: 0.15 * u,
    "strong line": lambda u: 0.5 * u,
    "slight bend": lambda u: 0.3 * u + 0.3 * np.hypot(1, u) - 0.4,
    "strong bend": lambda u: 0.8 * np.tanh(2 * u),
}


def _normal(rng: Generator, count: int, skew: float = 0.0) -> tuple[Sampler, Floats]:
    draw = Sampler(rng, [4] * 150)
    z = draw.normal(count, correlation=0.4)
    return draw, np.exp(skew * z) if skew else z


def _real(rng: Generator) -> tuple[Sampler, Floats]:
    data = {
        name: column.reshape(51, -1)[:, ::2].ravel() for name, column in read_columns(DATA).items()
    }
    logs = [np.log(data[name].astype(float)) for name in ("prisoners", "violent", "density")]
    others = (data[name] for name in ("income", "afam", "male", "year"))
    return Sampler(rng, [12] * 51), centred(*logs, *others)


COLUMNS: dict[str, Callable[[Generator], tuple[Sampler, Floats]]] = {
    "3 normal": partial(_normal, count=3),
    "18 normal": partial(_normal, count=18),
    "10 skewed": partial(_normal, count=10, skew=0.7),
    "7 real": _real,
}


def generate(rng: Generator, columns: str, outcome: str, signal: str) -> Case:
    """The first two columns act, and the others are idle."""
    (draw, z), (family, size) = COLUMNS[columns](rng), FAMILIES[outcome]
    z, weights = (z - z.mean(axis=0)) / z.std(axis=0), np.r_[2, 1, np.zeros(z.shape[1] - 2)]
    spread = (z @ weights).std() / np.linalg.norm(weights)
    true = truth([0.4, 0.2], weights.tolist(), lambda u: size * SIGNALS[signal](u / spread))
    x = [draw.treatment(draw.n // 2), draw.normal(1)]
    return draw.case(x, z, true, family, spread=1.0 if family == "gaussian" else 0.6)


def trial(rng: Generator, level: float, **design: str) -> dict[str, dict[str, float]]:
    case = generate(rng, **design)
    data, linear, index = as_frame(case)
    judged = [*index[:2], index[-1]]
    means, effects = true_mean(case, data), [true_effect(case, data, name) for name in judged]
    rights = {"default": f"si({', '.join(index)})", "linear GEE": " + ".join(index)}
    found = {}
    for (name, right), method in zip(rights.items(), ("stable-bel", "gee-wald"), strict=True):
        formula = f"y ~ {' + '.join(linear)} + {right}"
        fit = blockel.fit(formula, data, "id", "time", family=case.family, method=method)
        warned, table = bool(fit.panel_fit.concerns.keys() - {"flat"}), fit.effects(level, judged)
        covered, predicted = holds(table, effects), fit.predict(interval=True, level=level)
        found[name] = {
            "Acting covered": covered[:2].mean(),
            "Idle covered": covered[2],
            "Length": (table["upper"] - table["lower"]).mean(),
            "Means covered": holds(predicted, means).mean(),
            "Error": np.mean((fit.fittedvalues - means) ** 2),
            "β₁ covered": fit.test({"x0": case.truth.beta[0]})["p_value"] >= 1 - level,
        }
        if name == "default":
            weight = oriented(case, index_of(fit.panel_fit)).alpha[0]
            accepted = accepts(fit.panel_fit, {len(linear): weight}, level)
            found[name] |= {"Warned": warned, "α₁ covered": accepted}
    return found


CASES = {
    f"{columns}, {outcome}, {signal}": partial(
        trial, columns=columns, outcome=outcome, signal=signal
    )
    for columns, outcome, signal in product(COLUMNS, FAMILIES, SIGNALS)
}
