"""Lay a study's shards out on disk, around the replications that are there already."""

import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from study.simulation import plan
from study.simulation.plan import Job, Settings

Span = tuple[int, int]

PARTS = "simulation/parts/"


class Part(NamedTuple):
    """One design, or some of its methods. What reads a part is spared changes to the rest."""

    design: str
    methods: tuple[str, ...] = ()

    @classmethod
    def named(cls, name: str) -> "Part":
        design, *methods = name.split("+")
        return cls(design, tuple(methods))

    @classmethod
    def of(cls, path: str) -> "Part | None":
        """The part to which a file under `results/<name>/` belongs, if any."""
        return cls.named(path.split("/")[2]) if path.startswith(PARTS) else None

    def file(self, name: str) -> str:
        return f"{PARTS}{'+'.join([self.design, *self.methods])}/{name}"

    def holds(self, job: Job) -> bool:
        design, _, method = _place(job)
        return design == self.design and method in (self.methods or [method])


class Shards:
    """The jobs of one study, as ``<folder>/<design>/<cell>/<first>-<stop>/<method>.csv``."""

    def __init__(self, config: Settings, study: str, folder: Path) -> None:
        self.folder = folder
        self.size = config["shard_size"]
        estimates, shards = plan.jobs({**config, "shard_size": sys.maxsize}, study)
        self._estimates = {_place(job): job for job in estimates}
        self._shards = {_place(job): job for job in shards}

    def job(self, design: str, cell: str, span: str, name: str) -> Job:
        """The job that a path stands for. `name` is a method, or "estimates"."""
        place = (design, cell, name)
        whole = self._estimates.get(place) or self._shards[place]
        first, stop = map(int, span.split("-"))
        stem = f"{design}/{cell}/{span}"
        return replace(
            whole,
            key=f"{stem}/{name}",
            settings={**whole.settings, "first": first, "stop": stop},
            shared=whole.shared and f"{stem}/estimates",
        )

    def jobs(self) -> list[Job]:
        """Shards that hold each replication of each cell and method exactly once."""
        return [
            self.job(design, cell, f"{first}-{stop}", method)
            for (design, cell, method), whole in self._shards.items()
            for first, stop in split(
                whole.settings["stop"], self.size, begun(self.folder / design / cell)
            )
        ]


def begun(folder: Path) -> list[Span]:
    """The spans that have a folder or a CSV file here."""
    matches = (re.fullmatch(r"(\d+)-(\d+)(\.csv)?", path.name) for path in folder.glob("*-*"))
    return [(int(match[1]), int(match[2])) for match in matches if match]


def split(total: int, size: int, existing: Iterable[Span] = ()) -> list[Span]:
    """Cover ``range(total)`` with existing spans where they fit, and new ones of up to `size`."""
    # Of several spans that start together, the longest comes last and stays.
    stops = dict(sorted(span for span in existing if span[0] < span[1] <= total))
    spans: list[Span] = []
    first = 0
    while first < total:
        later = (start for start in stops if start > first)
        stop = stops.get(first) or min(first + size, total, *later)
        spans.append((first, stop))
        first = stop
    return spans


def workload(settings: Settings) -> int:
    """A rough count of a job's passes over one subject, to start the long jobs first."""
    passes = len(settings["corr"]) * (
        len(settings["basis_sizes"]) + len(settings.get("intervals", []))
    )
    if settings.get("band"):
        passes += settings["band"]["resamples"] // 4
    return int(passes * settings["data"]["n"] * (settings["stop"] - settings["first"]))


def _place(job: Job) -> tuple[str, str, str]:
    design, cell, _, name = job.key.split("/")
    return design, cell, name
