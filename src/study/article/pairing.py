"""Pair the rows of a summary by the replications behind them.

The replications are read only when some error needs them, and so are the packages for that.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from study.article.monte_carlo import NoError, NoReplications, Row
from study.simulation import plan

# By target and measure: the function that summarises, the replications, and their values.
Measures = dict[tuple[str, str], tuple[Callable[..., Any], Any, Any]]


class Replications:
    """A `study.article.monte_carlo.Pairing`. `known` are the entries of a shipped paper."""

    def __init__(
        self, path: Path, config: Mapping[str, Any], known: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        self._path, self._config = path, dict(config)
        self._known = {entry["key"]: entry for entry in known}
        self._measures = cache(self._measures_of)

    def stream(self, row: Row) -> str:
        raise NotImplementedError

    def _measures_of(self, *labels: str) -> Measures:
        """Of the rows whose columns before `target` have these labels."""
        raise NotImplementedError

    def earlier(self, key: str, value: float) -> float | None:
        entry = self._known.get(key, {})
        is_same = isinstance(entry.get("value"), float) and math.isclose(entry["value"], value)
        return entry["mcse"] if is_same or entry.get("may_move") else None

    def error(self, slopes: Iterable[tuple[Row, float]]) -> float:
        totals: dict[float, float] = defaultdict(float)
        for row, slope in slopes:
            for rep, share in self._shares(row):
                totals[rep] += slope * share
        return math.hypot(*totals.values())

    def _shares(self, row: Row) -> Iterable[tuple[float, float]]:
        """Each replication's part in a row's error. One that failed has none."""
        absent = NoReplications("its replications are not at hand. ./run makes them")
        if not self._path.exists():
            raise absent
        labels = list(row.values())[: list(row).index("target")]
        found = self._measures(*labels).get((row["target"], row["measure"]))
        if not found or not math.isclose(found[0](found[2])[0], float(row["value"]), abs_tol=1e-12):
            raise absent
        summary, reps, values = found
        kind, count = summary.__name__, len(values)
        if kind not in ("mean", "proportion", "root_mean", "root_mean_square") or count < 2:
            raise NoError(f"{row['measure']} is no mean of replications, so it cannot be paired")
        values = values**2 if kind == "root_mean_square" else values
        shares = (values - values.mean()) / math.sqrt(count * (count - 1))
        if kind.startswith("root") and values.any():
            shares = shares / (2 * math.sqrt(values.mean()))
        return zip(reps.tolist(), shares.tolist(), strict=True)


class CellReplications(Replications):
    """Cells with the same settings have the same data, even in different designs."""

    def stream(self, row: Row) -> str:
        varied = self._config["designs"][row["design"]].get("vary") or {}
        cell = {key: row[key] for key in (*plan.CELL_KEYS, *varied)}
        return self._streams[row["design"], plan.cell_name(cell)]

    @cached_property
    def _streams(self) -> dict[tuple[str, str], str]:
        return {
            (name, plan.cell_name(cell)): plan.stream_name(
                plan.data_settings(self._config, design, cell)
            )
            for name, design in self._config["designs"].items()
            for cell in plan.cells(design)
        }

    @cached_property
    def _groups(self) -> dict[tuple[str, ...], Any]:
        from study.simulation.collect import read_replications
        from study.simulation.summary import groups

        found = groups(read_replications(self._path))
        return {tuple(filter(None, map(str, labels))): columns for labels, columns in found}

    def _measures_of(self, *labels: str) -> Measures:
        import numpy as np

        from study.simulation.summary import measures

        columns, found = self._groups.get(tuple(filter(None, labels)), {}), {}
        for target, measure, summary, values in measures(columns, self._config["level"]):
            if (used := np.isfinite(values)).any():
                found[target, measure] = summary, columns["rep"][used], values[used]
        return found


class HardReplications(Replications):
    """Each hard design has random numbers of its own."""

    def stream(self, row: Row) -> str:
        return row["design"]

    @cached_property
    def _groups(self) -> dict[Any, Any]:
        import pandas as pd

        return dict(iter(pd.read_csv(self._path).groupby(["design", "method"])))

    def _measures_of(self, *labels: str) -> Measures:
        from study.hard.summary import measures

        found = measures(labels[0], self._groups[labels]) if labels in self._groups else ()
        return {
            (target, measure): (summary, used["rep"], used["value"].to_numpy(float))
            for target, measure, summary, used, _ in found
            if len(used)
        }
