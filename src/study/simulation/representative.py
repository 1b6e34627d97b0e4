"""The fits that the figures show: in each chosen cell, the replication of median error."""

from pathlib import Path

import numpy as np
import pandas as pd

from study.simulation.collect import read_replications
from study.simulation.generate import BOOTSTRAP, stream, truth
from study.simulation.plan import Settings, cell_name, data_settings
from study.simulation.shard import fit_replication


def write_representative(
    config: Settings, replications_path: Path | str, output: Path | str
) -> None:
    """Refit those replications, and write each banded method's curve and bands."""
    design, fitting = config["designs"]["main"], config["fitting"]
    table, corr = read_replications(replications_path), fitting["band_corr"]
    grid, frames = np.linspace(0, 1, fitting["grid_size"]), []
    for cell in config["representative"]:
        rep = median_replication(table, cell, design["bands"][0], corr)
        data = data_settings(config, design, cell)
        for method in design["bands"]:
            fit = fit_replication({**fitting, "data": data, "corr": [corr]}, rep, method)[corr]
            band = fit.band(
                config["level"], fitting["resamples"], stream(data, rep, BOOTSTRAP), len(grid), 1
            )
            labels = {
                **cell,
                "method": method,
                "rep": rep,
                "t": grid,
                "truth": truth(data).eta(grid),
            }
            curves = {name: getattr(band, name) for name in band._fields[1:6]}
            frames.append(pd.DataFrame(labels | curves))
    pd.concat(frames).to_csv(output, index=False)


def median_replication(table: pd.DataFrame, cell: Settings, method: str, corr: str) -> int:
    """The replication of the main design whose ISE is the lower median."""
    wanted = {"design": "main", "method": method, "corr": corr, **cell}
    rows = table[(table[list(wanted)] == pd.Series(wanted)).all(axis=1)].dropna(subset="ise")
    if rows.empty:
        raise ValueError(f"the main design has no {method} fit under {corr} in {cell_name(cell)}")
    return int(rows.sort_values(["ise", "rep"])["rep"].iloc[(len(rows) - 1) // 2])
