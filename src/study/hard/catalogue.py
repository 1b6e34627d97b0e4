"""List the hard designs without importing them. Light enough for the Snakefile."""

import ast
from functools import cache
from pathlib import Path
from typing import NamedTuple

from study.build.syntax import literal, parse
from study.errors import StudyError

FOLDER = Path(__file__).with_name("designs")


class Design(NamedTuple):
    """What a module of `study.hard.designs` says of itself."""

    label: str
    kind: str
    data: str | None
    is_for_paper: bool


@cache
def catalogue() -> dict[str, Design]:
    return {path.stem.replace("_", "-"): _read(path) for path in sorted(FOLDER.glob("[a-z]*.py"))}


def names(kind: str = "designs") -> list[str]:
    """The designs that belong under this key of the configuration."""
    return [name for name, design in catalogue().items() if design.kind == kind]


def _read(path: Path) -> Design:
    tree = parse(path)
    if not (docstring := ast.get_docstring(tree)):
        raise StudyError(f"{path} needs a docstring, whose first line is the design's label.")
    label = docstring.splitlines()[0].removesuffix(".")
    kind, data, paper = (literal(tree, key) for key in ("KIND", "DATA", "PAPER"))
    return Design(label, kind or "designs", data, bool(paper))
