"""Which rows of its input each figure plots, for `trace.html`.

A test draws every figure from these rows alone, and requires the same bytes.
"""

from collections.abc import Callable, Mapping
from typing import Any

from study.hard import catalogue

Rows = list[dict[str, str]]
Config = Mapping[str, Any]
Choice = Callable[[Rows, Config], Rows]


def everything(rows: Rows, _config: Config) -> Rows:
    return rows


def coverage(rows: Rows, _config: Config) -> Rows:
    return _main_correlation(_where(rows, design="main", measure="coverage"))


def binary_fits(rows: Rows, _config: Config) -> Rows:
    return _where(rows, family="bernoulli")


def other_fits(rows: Rows, _config: Config) -> Rows:
    return [row for row in rows if row["family"] != "bernoulli"]


def joint_statistics(rows: Rows, config: Config) -> Rows:
    rows = [row for row in _main_correlation(_where(rows, design="rates")) if row["joint_p"]]
    sizes = sorted({int(row["n"]) for row in rows})
    nearest = sorted(sizes, key=lambda n: abs(n - config["comparison"]["n"]))[:1]
    return [row for row in rows if int(row["n"]) in (*nearest, *sizes[-1:])]


def rates(rows: Rows, _config: Config) -> Rows:
    shown = {("beta", "rmse"), ("alpha", "angle"), ("eta", "ise_median")}
    rows = _main_correlation(_where(rows, design="rates"))
    return [row for row in rows if (row["target"], row["measure"]) in shown]


HARD_METHODS = ("profile-bel", "profile-bel.cap", "stable-bel")


def hard_coverage(rows: Rows, _config: Config) -> Rows:
    targets = ("beta", "weight", "zero", "joint", "band")
    rows = [row for row in _where(rows, measure="coverage") if row["method"] in HARD_METHODS]
    designs = catalogue.names()
    return [row for row in rows if row["design"] in designs and row["target"] in targets]


def comparable(rows: Rows, _config: Config) -> Rows:
    measures = ("rmse", "angle", "ise", "coverage", "length", "estimate", "lower", "upper")
    return [r for r in rows if r["verdict"] != "not-comparable" and r["measure"] in measures]


def _where(rows: Rows, **wanted: str) -> Rows:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def _main_correlation(rows: Rows) -> Rows:
    return _where(rows, corr="ar1") or (rows and _where(rows, corr=rows[0]["corr"]))
