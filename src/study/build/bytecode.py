"""Keep Python from running the old bytecode of an edited module.

Python trusts bytecode if the source has the size and the time of modification that it had. An edit
can keep both, but not the time of its inode. Call this before importing the project's code.
"""

import sys
from importlib.util import cache_from_source
from pathlib import Path


def drop_stale(source: Path) -> None:
    """Delete the bytecode of each module under `source` that was touched after it was compiled."""
    for module in source.rglob("*.py"):
        compiled = Path(cache_from_source(str(module)))
        try:
            made = compiled.stat()
            if module.stat().st_ctime_ns >= min(made.st_mtime_ns, made.st_ctime_ns):
                compiled.unlink()
        except FileNotFoundError:
            continue
        except OSError:
            sys.exit(f"{compiled} may be out of date and cannot be deleted. Delete its folder.")
