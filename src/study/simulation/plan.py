"""Turn the configuration into shards. Light enough for the Snakefile to import."""

import json
from dataclasses import dataclass
from itertools import product
from typing import Any
from urllib.parse import quote

Settings = dict[str, Any]

CELL_KEYS = ("family", "n", "rho", "kappa")
# The settings that choose a cell's random numbers. Never add to them: every cell would get new
# data. Cells that differ only in other settings share their random numbers, and so are paired.
STREAM_KEYS = (
    *("seed", *CELL_KEYS, "visits", "beta", "alpha", "curve", "latent_sd", "error_sd"),
    *("tail_df", "missed_visits", "treatment"),
)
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
        {"family": family, "n": int(n), "rho": float(rho), "kappa": float(kappa), **varied}
        for family, n, rho, kappa in product(*(design[key] for key in CELL_KEYS))
        for varied in combinations(design.get("vary") or {})
    ]


def combinations(factors: dict[str, list[Any]]) -> list[Settings]:
    return [dict(zip(factors, values, strict=True)) for values in product(*factors.values())]


def factor_label(value: Any) -> str:
    """A value of a `vary` factor as the results files hold it."""
    if isinstance(value, list):
        return "_".join(map(factor_label, value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def varied_labels(cell: Settings) -> dict[str, str]:
    return {key: factor_label(value) for key, value in cell.items() if key not in CELL_KEYS}


def cell_name(cell: Settings) -> str:
    """A cell as a folder name."""
    varied = "".join(f"-{key}{label}" for key, label in sorted(varied_labels(cell).items()))
    return "{family}-n{n}-rho{rho}-kappa{kappa}".format(**cell) + quote(varied, safe="")


def data_settings(config: Settings, design: Settings, cell: Settings) -> Settings:
    """All that determines a cell's data."""
    generator = {**config["generator"], **design.get("generator", {})}
    return {"seed": config["seed"], **generator, **cell}


def stream_name(data: Settings) -> str:
    """Two cells draw the same random numbers if, and only if, this is the same."""
    text = json.dumps({key: data[key] for key in STREAM_KEYS})
    return json.dumps(json.loads(text, parse_int=float), sort_keys=True)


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
                settings["varied"] = varied_labels(cell)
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
