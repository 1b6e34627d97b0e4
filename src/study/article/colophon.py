"""The commit and the software that made a run. They are printed, but are not results."""

import hashlib
import json
import platform
import subprocess
from collections.abc import Mapping
from importlib.metadata import PackageNotFoundError, version
from typing import Any

_PACKAGES = (
    *("blockel", "numpy", "scipy", "numba", "llvmlite", "pandas"),
    *("formulaic", "matplotlib", "jinja2", "snakemake"),
)


def commit() -> str:
    """The commit of the working directory, and whether tracked files differ from it."""
    try:
        # A copy that lies inside some other repository must not take that one's commit.
        if _git("rev-parse", "--show-prefix"):
            return "unknown"
        head = _git("rev-parse", "--short=12", "HEAD")
        # Shipping a run's numbers does not change what made them.
        changes = _git("status", "--porcelain", "-uno", "--", ".", ":!data/expected")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
    return f"{head}-modified" if changes else head


def versions() -> dict[str, str]:
    """The versions of Python and of the packages that bear on the results or the page."""
    found = {"Python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "not installed"
    return found


def digest(configuration: Mapping[str, Any]) -> str:
    """The start of the SHA-256 of the configuration, as JSON with sorted keys."""
    return hashlib.sha256(json.dumps(configuration, sort_keys=True).encode()).hexdigest()[:12]


def _git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
