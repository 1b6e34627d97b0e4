"""Get a version of the paper: one that was shipped, or one that the workflow builds."""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from study.article import numbers as numbers_file
from study.build.options import snakemake_options
from study.changes import history
from study.errors import StudyError
from study.verification.expected import EXPECTED

Recipe = Mapping[str, Any]


class Version(NamedTuple):
    """One side of a comparison.

    Attributes
    ----------
    content
        Its `numbers.json`.
    tex, pdf
        It has at least one. The earliest shipped papers have no LaTeX.
    sources
        A checkout of the code that made it, if that is known.
    caveat
        What a reader of the comparison must know about it.
    """

    label: str
    content: dict[str, Any]
    tex: Path | None
    pdf: Path | None
    figures: list[Path]
    sources: Path | None
    caveat: str = ""


def is_shipped(name: str, checkout: Path = Path()) -> bool:
    """Whether a checkout ships the paper of a configuration."""
    return (checkout / EXPECTED / name / "numbers.json").exists()


def shipped(name: str, checkout: Path, commit: str | None, scratch: Path) -> Version:
    """The paper in a checkout's `data/expected`. Without a commit, it is the working tree."""
    folder = Path(EXPECTED, name)
    files = folder / "numbers.json", folder / "paper.pdf"
    label = f"the paper shipped at {commit}" if commit else "the shipped paper"
    shipped_at = history.last_change(commit or "HEAD", *files)
    sources, caveat = None, f"No commit holds {label}, so its code is not compared."
    if shipped_at and history.is_cut_off(shipped_at):
        caveat = f"This clone is shallow, so the code of {label} is unknown: git fetch --unshallow"
    elif shipped_at and (commit or not history.is_uncommitted(*files)):
        sources, caveat = history.export(shipped_at, scratch), ""
        if commit and (later := history.changed_sources(shipped_at, commit)):
            caveat = (
                f"{commit} ships the paper of {shipped_at}, and {_some(later)} changed in "
                f"between. --rebuild builds {commit} itself."
            )
    tex, pdf = (checkout / folder / file for file in ("paper.tex", "paper.pdf"))
    content = numbers_file.read(checkout / files[0])
    if not tex.exists() and not pdf.exists():
        raise StudyError(f"{folder} has neither paper.tex nor paper.pdf in {label}.")
    return Version(label, content, _if_there(tex), _if_there(pdf), [], sources, caveat)


def built_here(name: str, recipe: Recipe, cores: str) -> Version:
    """The working tree's paper, brought up to date."""
    return _build("the working tree", name, Path(), recipe, cores)


def built_at(commit: str, checkout: Path, name: str, recipe: Recipe, cores: str) -> Version:
    """The paper of an exported commit. It starts from our results, and keeps those that hold."""
    results = Path("results", name)
    # A commit from before receipts would take our results for its own.
    if results.is_dir() and (checkout / "src/study/build/receipts.py").exists():
        shutil.copytree(results, checkout / results)
    files = [
        file if (checkout / file).exists() else str(Path(file).resolve())
        for file in recipe["files"]
    ]
    return _build(f"a build of {commit}", name, checkout, {**recipe, "files": files}, cores)


def _build(label: str, name: str, checkout: Path, recipe: Recipe, cores: str) -> Version:
    print(f"Bringing {label} up to date.", file=sys.stderr, flush=True)
    # Not the PDF: a claim that no longer holds stops that, and is what a comparison should show.
    numbers = Path("results", name, "numbers.json")
    command = [sys.executable, "-m", "snakemake", str(numbers), "--quiet", "rules"]
    command += ["--cores", cores, *snakemake_options(recipe)]
    environment = {**os.environ, "PYTHONPATH": str((checkout / "src").resolve())}
    if subprocess.run(command, cwd=checkout, env=environment, stdout=sys.stderr).returncode:
        raise StudyError(f"The workflow failed for {label}; its messages are above.")
    results = checkout / numbers.parent
    content, figures = numbers_file.read(checkout / numbers), sorted(results.glob("figures/*.pdf"))
    return Version(label, content, results / "latex/paper.tex", None, figures, checkout)


def _if_there(path: Path) -> Path | None:
    return path if path.exists() else None


def _some(paths: list[str]) -> str:
    return paths[0] + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
