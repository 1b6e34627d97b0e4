"""The paper that the repository ships, one folder for each configuration."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from study.article import numbers as numbers_file
from study.article.claims import check_claims
from study.errors import StudyError
from study.provenance import PathLike
from study.verification import pack

EXPECTED = "data/expected"


def load(name: str, expected: PathLike = EXPECTED) -> dict[str, Any]:
    """The shipped `numbers.json` of a configuration."""
    path = Path(expected) / name / "numbers.json"
    if not path.exists():
        shipped = sorted(file.parent.name for file in Path(expected).glob("*/numbers.json"))
        raise StudyError(
            f"There are no expected numbers for the configuration '{name}' ({path}), so nothing "
            f"was verified. Shipped configurations: {', '.join(shipped) or 'none'}. "
            f"`blockel-paper update --name {name}` makes the current run the expected one."
        )
    return numbers_file.read(path)


def shipped_files(numbers: PathLike, pdf: PathLike) -> list[Path]:
    """What is shipped of a run. The PDF links to the page beside it; `diff` reads the LaTeX."""
    results = Path(pdf).parent
    named = numbers_file.read(numbers).get("companions", []) if Path(numbers).exists() else []
    others = ["trace.html", "latex/paper.tex", *(f"{name}.pdf" for name in named)]
    return [Path(numbers), Path(pdf), *(results / name for name in others)]


def update(
    config: Mapping[str, Any], numbers: PathLike, pdf: PathLike, expected: PathLike = EXPECTED
) -> Path:
    """Make a run's paper the expected one, and return its folder."""
    check_claims(numbers)
    files = shipped_files(numbers, pdf)
    if missing := [file for file in files if not file.exists()]:
        raise StudyError(f"{missing[0]} does not exist. Finish the build first, with ./run")
    folder = Path(expected) / config["name"]
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    pack.write(Path(numbers).parent, folder / pack.FILE)
    return folder
