"""Run a range of replications of each of a design's cases."""

import warnings
from pathlib import Path

from blockel.errors import BlockelError, BlockelWarning
from study.hard.designs import load_design
from study.hard.generate import streams
from study.hard.rivals import BESIDE, FAILED, UNDER
from study.hard.rows import write_rows
from study.simulation.plan import Settings


def write_shard(settings: Settings, output: Path | str) -> None:
    reps = range(settings["first"], settings["stop"])
    write_rows(settings, {rep: replicate(settings, rep) for rep in reps}, output)


def replicate(settings: Settings, rep: int) -> dict[str, float]:
    """A case in which any fit fails records only that."""
    name, row = settings["design"], {}
    for case, trial in load_design(name).CASES.items():
        rng = streams(f"{name}/{case}", settings["seed"], rep)[0]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BlockelWarning)
                fits = trial(rng, settings["level"])
        except BlockelError:
            fits = {}
        row[f"{case}{UNDER}{FAILED}"] = float(not fits)
        for fit, values in fits.items():
            row |= {f"{case}{BESIDE}{fit}{UNDER}{key}": value for key, value in values.items()}
    return row
