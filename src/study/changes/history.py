"""Read the repository's history, without touching its index or its working tree."""

import subprocess
from pathlib import Path

from study.errors import StudyError

# What a paper is made from.
_SOURCES = ("manuscript", "src", "config", "workflow", "data/published")


def resolve(revision: str) -> str:
    """The commit that a revision names."""
    if not is_repository():
        raise StudyError(f"This is no git checkout, so it has no revision '{revision}'.")
    commit = _ask(
        "rev-parse", "--verify", "--short=12", "--end-of-options", f"{revision}^{{commit}}"
    )
    if not commit:
        raise StudyError(f"'{revision}' is no commit of this repository. `git log` lists them.")
    return commit


def is_repository() -> bool:
    """Whether the working directory is under git, and has a commit."""
    return bool(_ask("ls-tree", "HEAD"))


def export(commit: str, folder: Path) -> Path:
    """Write a commit's files into a new folder, and return it."""
    folder.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-xf", "-"], input=archive, cwd=folder, check=True)
    return folder


def last_change(commit: str, *paths: Path) -> str:
    """The latest commit, up to this one, that changed any of the paths. Empty if none did."""
    return _ask("log", "-1", "--format=%h", "--abbrev=12", commit, "--", *map(str, paths))


def is_cut_off(commit: str) -> bool:
    """Whether a shallow clone begins at this commit, which then seems to add every file."""
    is_shallow = _ask("rev-parse", "--is-shallow-repository") == "true"
    return is_shallow and not _ask("rev-parse", "--verify", f"{commit}^")


def is_uncommitted(*paths: Path) -> bool:
    """Whether any of the files differs from the last commit."""
    return bool(_ask("status", "--porcelain", "--", *map(str, paths)))


def changed_sources(since: str, until: str) -> list[str]:
    """The paper's sources that differ between two commits."""
    return _ask("diff", "--name-only", "--relative", since, until, "--", *_SOURCES).splitlines()


def _ask(*arguments: str) -> str:
    """What git prints, or nothing if it fails or is not installed."""
    command = ["git", "--no-optional-locks", *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""
