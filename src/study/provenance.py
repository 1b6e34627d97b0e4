"""Record how a results file was made, at the moment it is made."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


def relative(path: PathLike) -> str:
    """A path as seen from the working directory, so that no record names a machine."""
    return Path(os.path.relpath(path)).as_posix()


def checksum(path: PathLike) -> str:
    """The SHA-256 of a file."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def qualified_name(function: Callable[..., Any]) -> str:
    """A function as `module:name`."""
    return f"{function.__module__}:{function.__qualname__}"


def record(
    rule: str,
    function: Callable[..., Any] | str,
    inputs: Iterable[PathLike],
    outputs: Iterable[PathLike],
    path: PathLike,
    settings: Mapping[str, Any] | None = None,
) -> None:
    """Write one link of the chain that `blockel-paper trace` follows.

    Parameters
    ----------
    rule, function
        The Snakemake rule, and the function that it has just run, or its `module:name`.
    inputs, outputs
        The data files that the function read and wrote.
    path
        Where the record goes.
    settings
        The part of the configuration that the function used.
    """
    link = {
        "rule": rule,
        "function": function if isinstance(function, str) else qualified_name(function),
        "settings": dict(settings or {}),
        "inputs": {relative(file): checksum(file) for file in inputs},
        "outputs": {relative(file): checksum(file) for file in outputs},
    }
    Path(path).write_text(json.dumps(link, indent=1, sort_keys=True) + "\n", encoding="utf-8")


def read_records(paths: Iterable[PathLike]) -> dict[str, dict[str, Any]]:
    """The recorded origin of each results file, by its path."""
    origins = {}
    for path in paths:
        link = json.loads(Path(path).read_text(encoding="utf-8"))
        for output, digest in link.pop("outputs").items():
            origins[output] = {"sha256": digest, **link}
    return dict(sorted(origins.items()))
