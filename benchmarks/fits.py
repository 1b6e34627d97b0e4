"""Small fits, beside the peers."""

import time
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import pandas as pd

import blockel
from benchmarks import peers
from benchmarks.common import BASIS_SIZE, FORMULA, Row, Tables, frame, seconds
from blockel.arrays import Panel, PanelFit, fit_panel
from blockel.estimation import passes, starts

DATA_SETS = 11
PEER = "statsmodels GEE, index known"


def seconds_in_passes(work: Callable[[], object], repeats: int) -> float:
    """The part of `work` that the kernels for passes take, which no quicker Python could save."""
    totals = []

    def timed(kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start, found = time.perf_counter(), kernel(*arguments)
            totals[-1] += time.perf_counter() - start
            return found

        return call

    with (
        patch.multiple(passes, solve=timed(passes.solve), sweep=timed(passes.sweep)),
        patch.object(starts, "screen", timed(starts.screen)),
    ):
        for _ in range(repeats):
            totals.append(0.0)
            work()
    return min(totals)


def blockel_seconds(table: pd.DataFrame, method: str) -> dict[str, float]:
    columns = ("y", ["x1", "x2", "x3"], ["z1", "z2", "z3"], "subject", "time")
    arrays = [table[name].to_numpy() for name in columns]
    options = {"family": "poisson", "corr": "ar1", "method": method, "basis_size": BASIS_SIZE}

    def from_arrays() -> PanelFit:
        fit = fit_panel(Panel.from_arrays(*arrays), **options)
        fit.std_errors  # noqa: B018 - the peers compute theirs
        return fit

    def with_band() -> object:
        return blockel.fit(FORMULA, table, groups="subject", time="time", **options).band(seed=1)

    fit = from_arrays()
    return {
        "One fit from arrays": seconds(from_arrays, 25),
        "Its passes alone": seconds_in_passes(from_arrays, 25),
        "`blockel.fit` and a 200-resample band": seconds(with_band),
        "One profile interval": seconds(lambda: [fit.interval(k) for k in range(6)]) / 6,
    }


def measure() -> Tables:
    """The machine's speed drifts, so statsmodels is timed beside each data set's other fits."""
    tables, times = [frame(rep=rep) for rep in range(DATA_SETS)], []
    for table in tables:
        times.append({PEER: peers.statsmodels_seconds(table)})
        for method in ("profile-bel", "stable-bel"):
            found = blockel_seconds(table, method)
            times[-1] |= {f"{label}, {method}": taken for label, taken in found.items()}
    medians = pd.DataFrame(times).median().to_dict()
    statsmodels, geepack = medians.pop(PEER), peers.geepack_seconds(tables)
    rows: list[Row] = [
        {
            "Work": label,
            "Time (ms)": taken * 1e3,
            "statsmodels / time": statsmodels / taken,
            "geepack / time": geepack and geepack / taken,
        }
        for label, taken in {PEER: statsmodels, "geepack, index known": geepack, **medians}.items()
        if taken
    ]
    return {"fits": rows}
