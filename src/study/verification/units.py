"""The smallest parts of the results that can be computed alone, outside the workflow."""

import csv
import multiprocessing
import os
import time
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tqdm import tqdm

from blockel.kernels.cache import is_compiled
from blockel.kernels.warm_up import warm_up
from study.build.analysis import write_tables
from study.build.applications import applications
from study.build.cache import prepare_environment
from study.build.shards import split
from study.hard import plan as hard_plan
from study.hard import rows as hard_rows
from study.hard import shard as hard_shard
from study.hard import summary as hard_summary
from study.hard.rivals import shard as rivals_shard
from study.simulation import collect, plan, shard, summary
from study.simulation.plan import Settings
from study.theory.index_tails import write_index_tails

Row = dict[str, str]

# The files under results/<name>/ of which each kind of unit makes some rows, or all.
FILES = {
    "simulation": ["simulation/summary.csv"],
    "hard": ["simulation/hard/summary.csv"],
    **{name: list(map(app.file, app.tables)) for name, app in applications().items()},
    "index_tails": ["theory/index_tails.csv"],
}
_CORES = min(os.cpu_count() or 1, 8)
_SHARD_SIZE = 10


class Unit(NamedTuple):
    """One method in one cell or hard design, or a whole analysis.

    The labels are those before `corr` or `target` in its rows, without the empty ones.
    """

    kind: str
    labels: tuple[tuple[str, str], ...] = ()

    @classmethod
    def of(cls, kind: str, row: Settings) -> "Unit":
        """The unit that makes a row."""
        keys = [*takewhile(lambda key: key != "method", row), "method"]
        is_whole = kind not in ("simulation", "hard")
        return cls(kind, () if is_whole else tuple((k, str(row[k])) for k in keys if row[k] != ""))

    def label(self, key: str) -> str:
        return dict(self.labels).get(key, "")

    @property
    def name(self) -> str:
        if self.kind != "simulation":
            return "/".join([self.kind, *dict(self.labels).values()])
        (_, design), *cell, (_, method) = self.labels
        return f"{design}/{plan.cell_name(dict(cell))}/{method}"


def every_unit(config: Settings, results: Path) -> list[Unit]:
    """All that a configuration computed for the files in `results`."""
    cells = [
        Unit.of("simulation", {"design": name, **_cell_labels(cell), "method": method})
        for name, design in config["designs"].items()
        for cell in plan.cells(design)
        for method in design["methods"]
    ]
    hard = [
        Unit.of("hard", {"design": name, "method": method})
        for name, method in hard_plan.totals(config, "simulation")
    ]
    whole = [Unit(kind) for kind in list(FILES)[2:] if (results / FILES[kind][0]).exists()]
    return [*cells, *hard, *whole]


def _cell_labels(cell: Settings) -> Settings:
    return {key: cell[key] for key in plan.CELL_KEYS} | dict(
        sorted(plan.varied_labels(cell).items())
    )


def read(path: Path) -> list[Row]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def kept_in(config: Settings) -> Path:
    """The folder under which each unit leaves its rows."""
    return Path("results", config["name"], "recomputed")


def prepare() -> None:
    """Compile the kernels, if that has yet to be done."""
    prepare_environment(fallback=Path(".snakemake/kernels"))
    if not is_compiled():
        print("Compiling the numerical code. This takes about a minute, once.", flush=True)
    warm_up()


def compute(
    units: Sequence[Unit],
    config: Settings,
    bands: bool = True,
    deadline: float | None = None,
    at_least: int = 0,
) -> Iterator[tuple[Unit, dict[str, list[Row]]]]:
    """Run units in order, each on all cores, and give their rows by file.

    After `at_least` of them, stop when `time.monotonic` passes `deadline`. Without `bands`, the
    cells of the simulation get none.
    """
    # Each task has a core; threads inside it would only compete.
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")})
    with TemporaryDirectory() as scratch, multiprocessing.get_context("spawn").Pool(_CORES) as pool:
        tasks = [_tasks(unit, config, bands, Path(scratch, unit.name)) for unit in units]
        finished = pool.imap(_run, [task for some in tasks for task in some])
        for place, unit in enumerate(units):
            limit = deadline if place >= at_least else None
            if limit and time.monotonic() > limit:
                return
            try:
                for _ in tqdm(tasks[place], unit.name, leave=False, disable=None):
                    finished.next(limit and max(limit - time.monotonic(), 0))
            except multiprocessing.TimeoutError:
                return
            yield unit, _gather(unit, config, Path(scratch, unit.name))


def _run(task: partial[None]) -> None:
    task()


def _tasks(unit: Unit, config: Settings, bands: bool, scratch: Path) -> list[partial[None]]:
    scratch.mkdir(parents=True)
    outputs = [scratch / Path(file).name for file in FILES[unit.kind]]
    if app := applications().get(unit.kind):
        data, paths = app.data and Path(app.data), dict(zip(app.tables, outputs, strict=True))
        return [partial(write_tables, app.name, app.used(config), data or None, **paths)]
    if unit.kind == "index_tails":
        return [partial(write_index_tails, config, *outputs)]
    write = shard.write_shard
    if unit.kind == "hard":
        write = (
            rivals_shard if unit.label("method") == hard_plan.RIVALS else hard_shard
        ).write_shard
    return [
        partial(write, settings, scratch / f"{settings['first']:09}.csv")
        for settings in _shards(unit, config, bands)
    ]


def _shards(unit: Unit, config: Settings, bands: bool) -> list[Settings]:
    name, method = unit.label("design"), unit.label("method")
    if unit.kind == "hard":
        spans = split(hard_plan.totals(config, "simulation")[name, method], _SHARD_SIZE)
        return [hard_plan.shard_settings(config, "simulation", name, method, *s) for s in spans]
    design = config["designs"][name] | {"methods": [method]} | ({} if bands else {"bands": []})
    jobs = plan.jobs({**config, "designs": {name: design}, "shard_size": _SHARD_SIZE})[1]
    cell = unit.name.split("/")[1]
    return [job.settings for job in jobs if job.key.split("/")[1] == cell]


def _gather(unit: Unit, config: Settings, scratch: Path) -> dict[str, list[Row]]:
    folder, made = kept_in(config) / unit.name, sorted(scratch.iterdir())
    folder.mkdir(parents=True, exist_ok=True)
    replications = folder / "replications.csv"
    if unit.kind == "simulation":
        collect.write_replications(made, replications)
        summary.write_summary(replications, folder / "summary.csv", config["level"])
    elif unit.kind == "hard":
        hard_rows.write_replications(made, replications)
        hard_summary.write_summary(replications, folder / "summary.csv")
    else:
        for path in made:
            (folder / path.name).write_bytes(path.read_bytes())
    return {file: read(folder / Path(file).name) for file in FILES[unit.kind]}
