"""A default fit and its HTML report, for each bundled example and for 20,000 rows."""

import tempfile
from functools import partial
from typing import Any

import pandas as pd

import blockel
from benchmarks.common import FORMULA, OPTIONS, Row, Tables, frame, seconds
from benchmarks.peers import yardstick

_BINOMIAL = {"family": "binomial"}
# The formula, the groups, the time, and further options.
EXAMPLES: dict[str, tuple[str, Any, str, dict[str, str]]] = {
    "blues": (
        "bdi ~ baseline + si(month, by=treatment)", "id", "month",
        {"dropout": "C(month) + treatment + bdi"},
    ),
    "cbpp": ("cbind(incidence, size - incidence) ~ si(period)", "herd", "period", _BINOMIAL),
    "dietox": ("Weight ~ Cu + si(Time, Feed, Start)", "Pig", "Time", {}),
    "epil": ("y ~ trt + si(lbase, lage)", "subject", "period", {"family": "poisson"}),
    "guns": ("log(violent) ~ law + si(log(income), log(density), male)", "state", "year", {}),
    "psid": ("log(wage) ~ union + gender + si(experience, education, weeks)", "id", "year", {}),
    "respiratory": ("outcome ~ treat + baseline + si(age)", ["center", "id"], "visit", _BINOMIAL),
}  # fmt: skip


def report(formula: str, table: pd.DataFrame, options: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        blockel.fit(formula, table, **options).report(f"{folder}/report.html")


def measure() -> Tables:
    cases = {
        f"`{name}`": (formula, blockel.load_example(name), {"groups": groups, "time": time} | more)
        for name, (formula, groups, time, more) in EXAMPLES.items()
    }
    cases["Simulated counts"] = FORMULA, frame(4000), OPTIONS
    unit, rows = yardstick(), list[Row]()
    for label, case in cases.items():
        taken = seconds(partial(report, *case), 1)
        costs = {"Time (s)": taken, "In statsmodels fits": taken / unit}
        rows.append({"Data": label, "Rows": len(case[1]), **costs})
    return {"reports": rows}
