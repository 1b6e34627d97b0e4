"""Simulate one cell again, outside the workflow, and check it against the shipped numbers."""

import math
import multiprocessing
import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tqdm import tqdm

from blockel.kernels.warm_up import warm_up
from study.article import sources
from study.article.numbers import storable
from study.errors import StudyError
from study.simulation import plan
from study.simulation.collect import write_replications
from study.simulation.shard import write_estimates, write_shard
from study.simulation.summary import write_summary
from study.verification.compare import Report, by_key
from study.verification.tolerance import assess

_CORES = min(os.cpu_count() or 1, 8)
# Fewer replications would not repay the start of a process.
_SMALLEST_SHARD = 25


def recompute(
    shipped: Mapping[str, Any],
    design: str,
    cell: plan.Settings,
    methods: Sequence[str] | None = None,
) -> Report:
    """Rerun all replications of a cell under the configuration that `shipped` records."""
    config = narrow(shipped["configuration"], design, cell, methods)
    with TemporaryDirectory() as folder:
        results = sources.simulation(simulate(config, Path(folder))).each()
    expected = by_key(shipped)
    pairs = [
        (expected[q.key], {"value": storable(q.value), "mcse": storable(q.mcse)})
        for q in results
        if q.key in expected
    ]
    if not pairs:
        return Report("The manuscript prints no number of this cell alone.", passed=False)
    outcome = assess(pairs, config["verify"])
    lines = [
        *(f"{was['key']}: printed {was['printed']}, now {now['value']}" for was, now in pairs),
        f"Recomputed {design}/{plan.cell_name(cell)} from "
        f"{config['designs'][design]['replications']} replications.",
        *outcome.lines,
        "Verified." if outcome.passed else "NOT verified.",
    ]
    return Report("\n".join(lines), outcome.passed)


def narrow(
    config: Mapping[str, Any],
    design: str,
    cell: plan.Settings,
    methods: Sequence[str] | None,
) -> plan.Settings:
    """The configuration of one cell of one design."""
    _require("design", design, list(config["designs"]))
    whole = config["designs"][design]
    for key, value in cell.items():
        _require(key, value, whole[key])
    for method in methods or []:
        _require("method", method, whole["methods"])
    part = {
        **whole,
        **{key: [value] for key, value in cell.items()},
        "methods": list(dict.fromkeys(methods or whole["methods"])),
        "bands": [],  # The manuscript prints them only as averages over cells.
    }
    shard_size = max(math.ceil(whole["replications"] / _CORES), _SMALLEST_SHARD)
    return {**config, "designs": {design: part}, "shard_size": shard_size}


def simulate(config: plan.Settings, folder: Path) -> Path:
    """Run a configuration's shards on all cores, and return the path of their summary."""
    estimates, shards = plan.jobs(config)
    paths = {job.key: folder / str(place) for place, job in enumerate([*estimates, *shards])}
    warm_up()
    # Each job has a core; threads inside its linear algebra would only compete.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(_CORES, multiprocessing.get_context("spawn")) as pool:
        calls: list[tuple] = [(job.settings, paths[job.key]) for job in estimates]
        _run_all(pool, "Fitting", write_estimates, calls)
        calls = [(job.settings, paths[job.key], paths.get(job.shared or "")) for job in shards]
        _run_all(pool, "Intervals", write_shard, calls)
    write_replications([paths[job.key] for job in shards], folder / "replications.csv")
    write_summary(folder / "replications.csv", folder / "summary.csv", config["level"])
    return folder / "summary.csv"


def _run_all(pool: Executor, title: str, function: Callable[..., None], calls: list[tuple]) -> None:
    futures = [pool.submit(function, *arguments) for arguments in calls]
    for future in tqdm(futures, title, leave=False, disable=None):
        future.result()


def _require(option: str, value: Any, allowed: list[Any]) -> None:
    if value not in allowed:
        raise StudyError(
            f"--{option} {value} was not run; choose from {', '.join(map(str, allowed))}"
        )
