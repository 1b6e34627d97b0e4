"""The smallest parts of the results that can be computed alone, outside the workflow."""

import csv
import multiprocessing
import os
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tqdm import tqdm

from blockel.kernels.cache import is_compiled
from blockel.kernels.warm_up import warm_up
from study.build.cache import prepare_environment
from study.build.freshness import SOURCE
from study.build.shards import split
from study.epil import analysis as epil
from study.hard import plan as hard_plan
from study.hard import rows as hard_rows
from study.hard import shard as hard_shard
from study.hard import summary as hard_summary
from study.simulation import collect, plan, shard, summary
from study.simulation.plan import Settings
from study.theory.index_tails import write_index_tails
from study.wages import analysis as wages

Row = dict[str, str]

# The files under results/<name>/ of which each kind of unit makes some rows, or all.
FILES = {
    "simulation": ["simulation/summary.csv"],
    "hard": ["simulation/hard/summary.csv"],
    "epil": ["epil/coefficients.csv", "epil/summary.csv", "epil/curves.csv"],
    "wages": ["wages/summary.csv", "wages/curve.csv"],
    "index_tails": ["theory/index_tails.csv"],
}
_LABELS = {"simulation": ("design", *plan.CELL_KEYS, "method"), "hard": ("design", "method")}
_CORES = min(os.cpu_count() or 1, 8)
_SHARD_SIZE = 10


class Unit(NamedTuple):
    """One method in one cell or hard design, or a whole analysis. Labels are as in the files."""

    kind: str
    labels: tuple[str, ...] = ()

    @classmethod
    def of(cls, kind: str, row: Settings) -> "Unit":
        """The unit that makes a row."""
        return cls(kind, tuple(str(row[key]) for key in _LABELS.get(kind, ())))

    @property
    def name(self) -> str:
        if self.kind != "simulation":
            return "/".join([self.kind, *self.labels])
        design, *cell, method = self.labels
        return f"{design}/{plan.cell_name(dict(zip(plan.CELL_KEYS, cell, strict=True)))}/{method}"


def every_unit(config: Settings) -> list[Unit]:
    """All that a configuration computes for the paper's numbers."""
    cells = [
        Unit.of("simulation", {"design": name, **cell, "method": method})
        for name, design in config["designs"].items()
        for cell in plan.cells(design)
        for method in design["methods"]
    ]
    hard = [Unit("hard", labels) for labels in hard_plan.totals(config, "simulation")]
    return [*cells, *hard, *(Unit(kind) for kind in FILES if kind not in _LABELS)]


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
    if unit.kind == "epil":
        return [partial(epil.write_analysis, config, "data/epil.csv", *outputs)]
    if unit.kind == "wages":
        used = {**config, "resamples": config["fitting"]["resamples"]}
        return [partial(wages.write_analysis, used, SOURCE / "blockel/data/psid.csv", *outputs)]
    if unit.kind == "index_tails":
        return [partial(write_index_tails, config, *outputs)]
    write = hard_shard.write_shard if unit.kind == "hard" else shard.write_shard
    return [
        partial(write, settings, scratch / f"{settings['first']:09}.csv")
        for settings in _shards(unit, config, bands)
    ]


def _shards(unit: Unit, config: Settings, bands: bool) -> list[Settings]:
    name, method = unit.labels[0], unit.labels[-1]
    if unit.kind == "hard":
        spans = split(hard_plan.totals(config, "simulation")[name, method], _SHARD_SIZE)
        return [hard_plan.shard_settings(config, "simulation", name, method, *s) for s in spans]
    cell = {key: [label] for key, label in zip(plan.CELL_KEYS, unit.labels[1:], strict=False)}
    design = (
        config["designs"][name] | cell | {"methods": [method]} | ({} if bands else {"bands": []})
    )
    jobs = plan.jobs({**config, "designs": {name: design}, "shard_size": _SHARD_SIZE})[1]
    return [job.settings for job in jobs]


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
