"""The calls that users make, with every check, beside the same call of statsmodels."""

import numpy as np
import pandas as pd

import blockel
from benchmarks import peers
from benchmarks.common import FORMULA, OPTIONS, Row, Tables, frame, seconds

DATA_SETS, LEVELS = 11, 30
PEER = "`GEE.from_formula`, index known"


def _times(rep: int) -> dict[str, float]:
    small, large = frame(rep=rep), frame(n=1000, rep=rep)
    large["site"] = pd.Categorical(np.arange(len(large)) // 5 % LEVELS)
    return {
        PEER: peers.formula_seconds(small),
        "`blockel.fit`": seconds(lambda: blockel.fit(FORMULA, small, **OPTIONS), 15),
        f"A fit to 1,000 subjects, and `pairs` of {LEVELS} levels": seconds(
            lambda: blockel.fit(f"{FORMULA} + site", large, **OPTIONS).pairs("site"), 2
        ),
    }


def measure() -> Tables:
    medians = pd.DataFrame(map(_times, range(DATA_SETS))).median()
    rows: list[Row] = [
        {
            "Work": str(label),
            "Time (ms)": taken * 1e3,
            "statsmodels / time": medians[PEER] / taken,
            "Time / statsmodels": taken / medians[PEER],
        }
        for label, taken in medians.items()
    ]
    return {"calls": rows}
