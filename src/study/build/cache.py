"""Make sure that the jobs of a run can draw, and can share compiled kernels."""

import os
from pathlib import Path

from blockel.cache_folder import VARIABLE, writable_cache_folder


def prepare_environment(fallback: Path) -> None:
    """Set up what this process hands down to its jobs.

    They get `fallback` if the usual cache is read-only, or each would compile alone.
    """
    # A notebook or a debugger may have set these, for another program.
    for name in ("MPLBACKEND", "NUMBA_DISABLE_JIT"):
        os.environ.pop(name, None)
    if writable_cache_folder() is None:
        os.environ[VARIABLE] = str(fallback.resolve())
