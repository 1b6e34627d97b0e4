"""Run a range of replications of one cell."""

import csv
import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from blockel.arrays import PanelFit, fit_correlations, shared_estimates
from blockel.errors import BlockelError
from study.simulation.generate import generate, truth
from study.simulation.plan import CELL_KEYS, Settings
from study.simulation.replicate import Row, record


def fit_replication(
    settings: Settings, rep: int, method: str, estimates: dict[str, Any] | None = None
) -> dict[str, PanelFit]:
    """The fits under each working correlation that has one."""
    data, basis = settings["data"], (settings["basis_sizes"], settings["criterion"])
    panel = generate(data, rep)

    def attempt(correlations: list[str]) -> dict[str, PanelFit]:
        try:
            return fit_correlations(
                panel, data["family"], None, correlations, method, *basis, estimates
            )
        except BlockelError:
            if len(correlations) == 1:
                return {}
            # One correlation's failure must not count against the others.
            return {corr: fit for one in correlations for corr, fit in attempt([one]).items()}

    return attempt(settings["corr"])


def write_estimates(settings: Settings, output: Path | str) -> None:
    """Fit the spline GEE once, for all the methods that share it."""
    data, basis = settings["data"], (settings["basis_sizes"], settings["criterion"])
    correlations = list(dict.fromkeys(["independence", *settings["corr"]]))
    estimates = {}
    for rep in range(settings["first"], settings["stop"]):
        # After an error, each shard tries the fit itself and records the failure.
        with suppress(BlockelError):
            panel = generate(data, rep)
            estimates[rep] = shared_estimates(panel, data["family"], None, correlations, *basis)
    Path(output).write_bytes(pickle.dumps(estimates))


def shard_rows(settings: Settings, estimates: dict[int, Any] | None = None) -> list[Row]:
    """One row for each replication and working correlation, failures included."""
    data, band, target = settings["data"], settings["band"], truth(settings["data"])
    labels = {"design": settings["design"], **{key: data[key] for key in CELL_KEYS}}
    labels |= settings.get("varied", {})
    rows = []
    for rep in range(settings["first"], settings["stop"]):
        fits = fit_replication(settings, rep, settings["method"], (estimates or {}).get(rep))
        records: dict[tuple[str, bool], Row] = {}
        for corr in settings["corr"]:
            fit, with_band = fits.get(corr), band is not None and band["corr"] == corr
            row = {**labels, "method": settings["method"], "corr": corr, "rep": rep}
            row["converged"] = int(fit is not None and fit.converged)
            if fit is not None and fit.converged:
                # Naive-EL gives one fit under every correlation.
                if (fit.corr, with_band) not in records:
                    records[fit.corr, with_band] = record(fit, target, settings, rep, with_band)
                row |= records[fit.corr, with_band]
            rows.append(row)
    return rows


def write_shard(
    settings: Settings, output: Path | str, estimates: Path | str | None = None
) -> None:
    """Write `shard_rows` as CSV. `estimates` is a file from `write_estimates`."""
    rows = shard_rows(settings, pickle.loads(Path(estimates).read_bytes()) if estimates else None)
    with open(output, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
