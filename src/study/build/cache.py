"""Make sure that the jobs of a run can share compiled kernels."""

import os
import tempfile
from pathlib import Path

import platformdirs

VARIABLE = "BLOCKEL_CACHE_DIR"


def share_kernel_cache(fallback: Path) -> None:
    """Point jobs at `fallback` if the usual cache is read-only, or each would compile alone."""
    folder = Path(os.environ.get(VARIABLE) or platformdirs.user_cache_dir("blockel"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        os.environ[VARIABLE] = str(fallback.resolve())
