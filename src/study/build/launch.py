"""Start Snakemake for `./run`, and refuse a command line that it would misread.

The Snakefile makes the same checks, but Snakemake meets some of these faults before it reads that.
"""

import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from study.build import yaml_files
from study.errors import StudyError

_REPEATED = {
    "--config": "--config seed=7 shard_size=100",
    "--configfile": "--configfile first.yaml second.yaml",
}
_REFUSED = {
    "--touch": "Receipts decide what reruns, not file times. --dry-run says what would, and why.",
    "--delete-all-output": "It would leave receipts and logs. Delete the folder results/<name>.",
    "--directory": "Run in the checkout. To keep results elsewhere, make results/ a link.",
}
_SHORT = {"-C": "--config", "-t": "--touch", "-d": "--directory"}


def check(words: Sequence[str]) -> None:
    """Raise StudyError for an option that would be dropped or cannot work, or a faulty file."""
    given: list[tuple[str, list[str]]] = [("", [])]
    for word in words:
        if word.startswith("-"):
            option, _, value = word.partition("=")
            given.append((_in_full(option), [value] if value else []))
        else:
            given[-1][1].append(word)
    options = [option for option, _ in given]
    for option, example in _REPEATED.items():
        if options.count(option) > 1:
            raise StudyError(
                f"{option} is given twice, and Snakemake would drop the first. "
                f"Give it once, as in: {example}"
            )
    for option in _REFUSED.keys() & options:
        raise StudyError(f"{option} does not suit this workflow. {_REFUSED[option]}")
    for file in dict(given).get("--configfile", []):
        yaml_files.check(file)


def _in_full(option: str) -> str:
    """Snakemake takes any unambiguous start of an option."""
    if option == "--configfiles":
        return "--configfile"
    found = [name for name in (*_REPEATED, *_REFUSED) if name.startswith(option)]
    return found[0] if len(found) == 1 else _SHORT.get(option[:2], option)


def _find_cache() -> None:
    """Snakemake, matplotlib and TeX each want a folder under the home, which may be read-only."""
    try:
        tempfile.TemporaryFile(
            dir=platformdirs.user_cache_dir("snakemake", ensure_exists=True)
        ).close()
    except OSError:
        spare = Path(".snakemake/cache").resolve()
        for name in ("XDG_CACHE_HOME", "MPLCONFIGDIR", "TEXMFVAR"):
            os.environ[name] = str(spare)


if __name__ == "__main__":
    try:
        check(sys.argv[1:])
    except StudyError as error:
        sys.exit(str(error))
    _find_cache()
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *sys.argv[1:]])
