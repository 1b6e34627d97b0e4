"""Turn the configuration into shards. Light enough for the Snakefile to import."""

from dataclasses import dataclass
from itertools import product
from typing import Any

Settings = dict[str, Any]

CELL_KEYS = ("family", "n", "rho", "kappa")
# These solve one estimating equation, so one job fits it and their shards read the fits.
SHARING_METHODS = ("profile-bel", "gee-wald", "naive-el")


@dataclass(frozen=True)
class Job:
    """One unit of simulation work.

    Attributes
    ----------
    key
        A relative path without a suffix, unique within the study.
    settings
        All that determines the job's output, apart from code. JSON can hold it.
    shared
        The key of the job whose estimates this one reads, if there is one.
    """

    key: str
    settings: Settings
    shared: str | None = None

    @property
    def method_module(self) -> str:
        """The module that a shard loads by name, which no import statement shows."""
        return "blockel.methods." + self.settings["method"].split(".")[0].replace("-", "_")


def cells(design: Settings) -> list[Settings]:
    """Every combination of a design's factors."""
    return [
        {"family": family, "n": int(n), "rho": float(rho), "kappa": float(kappa)}
        for family, n, rho, kappa in product(*(design[key] for key in CELL_KEYS))
    ]


def cell_name(cell: Settings) -> str:
    """A cell as a folder name."""
    return "{family}-n{n}-rho{rho}-kappa{kappa}".format(**cell)


def data_settings(config: Settings, design: Settings, cell: Settings) -> Settings:
    """All that determines a cell's data."""
    return {"seed": config["seed"], **cell, **config["generator"], **design.get("generator", {})}


def jobs(config: Settings, study: str = "designs") -> tuple[list[Job], list[Job]]:
    """The estimate jobs and the shards of `study`, which is "designs" or "calibration"."""
    estimates: list[Job] = []
    shards: list[Job] = []
    for name, design in config[study].items():
        total, size = design["replications"], config["shard_size"]
        shares = sum(method in SHARING_METHODS for method in design["methods"]) > 1
        for cell, first in product(cells(design), range(0, total, size)):
            stop = min(first + size, total)
            common = {
                "data": data_settings(config, design, cell),
                "first": first,
                "stop": stop,
                "corr": design["corr"],
                "basis_sizes": config["fitting"]["basis_sizes"],
                "criterion": config["fitting"]["criterion"],
            }
            stem = f"{name}/{cell_name(cell)}/{first}-{stop}"
            if shares:
                estimates.append(Job(f"{stem}/estimates", common))
            for method in design["methods"]:
                settings = {**common, "design": name, **_method_settings(config, design, method)}
                shared = f"{stem}/estimates" if shares and method in SHARING_METHODS else None
                shards.append(Job(f"{stem}/{method}", settings, shared))
    return estimates, shards


def _method_settings(config: Settings, design: Settings, method: str) -> Settings:
    fitting = config["fitting"]
    band = {"corr": fitting["band_corr"], "resamples": fitting["resamples"]}
    return {
        "method": method,
        "level": config["level"],
        "grid_size": fitting["grid_size"],
        "intervals": design.get("intervals", []),
        "tests": design.get("tests", []),
        "band": band if method in design.get("bands", []) else None,
    }
