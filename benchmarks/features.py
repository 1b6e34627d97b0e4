"""Selection beside scikit-learn's lasso, and imputation beside a plain fit."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoCV

import blockel
from benchmarks.common import FORMULA, OPTIONS, Row, Tables, frame, seconds

CANDIDATES = 1000


def _selection(correlation: float) -> Row:
    rng, data = np.random.default_rng(0), frame(n=1000)
    columns = rng.normal(size=(len(data), CANDIDATES))
    for k in range(1, CANDIDATES):
        columns[:, k] += correlation * columns[:, k - 1]
    data["y"] = data["x1"] + np.sin(data["z1"] + data["z2"]) + 0.3 * columns[:, :50:10].sum(axis=1)
    data["y"] += rng.normal(size=len(data)) + rng.normal(size=1000)[data["subject"]]
    data = data.join(pd.DataFrame(columns).add_prefix("c"))
    formula, every = 'y ~ x1 + select(cols("c*")) + si(z1, z2)', data.drop(columns="y").to_numpy()
    ours = seconds(lambda: blockel.fit(formula, data, "subject", "time").conf_int(), 2)
    theirs = seconds(lambda: LassoCV().fit(every, data["y"]), 1)
    work = f"`select`, neighbours correlated at {correlation:g}"
    return {"Work": work, "Time (s)": ours, "Beside": "`LassoCV`", "Ratio": ours / theirs}


def _imputation(work: str, data: pd.DataFrame, plain: float, **options: object) -> Row:
    ours = seconds(lambda: blockel.fit(FORMULA, data, **OPTIONS, **options).conf_int(), 2)
    return {"Work": work, "Time (s)": ours, "Beside": "a plain fit", "Ratio": ours / plain}


def measure() -> Tables:
    data, rng = frame(n=400), np.random.default_rng(0)
    plain = seconds(lambda: blockel.fit(FORMULA, data, **OPTIONS).conf_int(), 15)
    holes = data.assign(x1=data["x1"].mask(rng.random(len(data)) < 0.35))
    noisy = data.assign(z1=data["z1"] + rng.normal(0, 0.65, len(data)))
    return {
        "features": [
            *map(_selection, (0.0, 0.5)),
            _imputation("`impute=20`, 35% of a column missing", holes, plain, impute=20),
            _imputation("`errors`, in an index column", noisy, plain, errors={"z1": 0.65}),
        ]
    }
