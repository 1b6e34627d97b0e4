"""Compile every kernel once, under a lock, so that parallel jobs never race on the cache."""

import contextlib
import functools
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
from numba.core import config

from blockel.errors import FitError
from blockel.kernels import cache
from blockel.kernels.correlation import solve_ar1
from blockel.kernels.deletion import deletion_steps
from blockel.kernels.dense import round_to_share, secant_update, solve_positive, standardise_rows
from blockel.kernels.knots import knotted_pieces, knotted_values, place_knots
from blockel.kernels.layout import Model, Rows, allocate
from blockel.kernels.likelihood import log_ratio
from blockel.kernels.resample import refit
from blockel.kernels.screen import screen
from blockel.kernels.sequential import mixed_innovations
from blockel.kernels.solve import Control, advance, solve
from blockel.kernels.sphere import unfold
from blockel.kernels.statistic import Start, allocate_blocks, evaluate
from blockel.kernels.sweep import sweep
from blockel.kernels.target import compiler_variables


@functools.cache
def warm_up() -> None:
    """Load the kernels: from the cache, or else from the package, or else by compiling them.

    Another process compiles, since numba reads the processor to compile for when it starts.
    """
    if vars(config)["DISABLE_JIT"]:
        raise FitError("blockel runs only compiled code. Unset NUMBA_DISABLE_JIT, and start again.")
    if _loads_whole():
        return
    from filelock import FileLock  # Slow to import, and needed once.

    with FileLock(cache.folder() / "lock"):
        if _loads_whole():  # Another process had the lock first.
            return
        for path in (cache.marker(), *cache.folder().glob("*.nb[ci]")):
            path.unlink(missing_ok=True)
        if cache.shipped().is_dir():
            # Content only: the modes of a read-only installation would lock the cache.
            for path in cache.shipped().iterdir():
                shutil.copyfile(path, cache.folder() / path.name)
        else:
            _compile_elsewhere()
        _load()
        cache.marker().touch()


def _loads_whole() -> bool:
    """A crash or a full disk leaves files that are cut short, on which numba would always fail."""
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        if cache.marker().exists():
            _load()
            return True
    return False


def _compile_elsewhere() -> None:
    """If this fails, as in an embedded Python, `_load` compiles here and shows any error."""
    command = [sys.executable, "-c", f"from {__package__}.warm_up import _load; _load()"]
    places = {
        "BLOCKEL_CACHE_DIR": str(cache.folder().parent),
        "PYTHONPATH": os.pathsep.join(sys.path),
        "PYTHONSAFEPATH": "1",
    }
    with contextlib.suppress(OSError):
        subprocess.run(command, env=os.environ | places | compiler_variables(), capture_output=True)


def _load() -> None:
    vector, matrix, integers = np.zeros(2), np.zeros((2, 2)), np.arange(2)
    rows = Rows(vector, matrix, matrix, vector, vector, integers, integers, vector, vector, matrix)
    model = Model(0, 0, matrix, np.ones((1, 7), np.int64), matrix, 0.0)
    common = (rows, model, vector, allocate(rows, model))
    control, block = Control(1, False, False, 0.0, 1, 0.0, 0.0, 0.0), allocate_blocks(2, 2, 2)
    resampling = ((control,) * 3, np.zeros((2, 2), np.int64), rows, integers)
    calls = {
        sweep: (*common, True, matrix, matrix),
        advance: (*common, control, 0),
        solve: (*common, control),
        screen: (rows, 0, 0.0, matrix, True, matrix, vector),
        unfold: (matrix, integers, matrix, matrix),
        evaluate: (
            *common,
            block,
            control,
            Start(vector, vector, matrix, vector),
            matrix,
            0.0,
            matrix,
        ),
        round_to_share: (vector, 0.0, 0.0),
        refit: (*common[:2], matrix, common[3], *resampling),
        solve_positive: (matrix, matrix, True),
        secant_update: (matrix, vector, vector, matrix),
        standardise_rows: (matrix, vector, vector),
        deletion_steps: (matrix, integers, matrix, matrix),
        place_knots: (vector, 0.0, vector, matrix),
        knotted_pieces: (vector, 0, matrix),
        knotted_values: (vector, matrix, vector, matrix),
        log_ratio: (matrix, vector, matrix, matrix),
        solve_ar1: (vector, vector, 0.0, 0.0, 0.0),
        mixed_innovations: (vector, integers, vector, vector, matrix, matrix),
    }
    for function, arguments in calls.items():
        function.compile(tuple(map(function.typeof_pyval, arguments)))  # type: ignore[attr-defined]


if __name__ == "__main__":
    warm_up()
