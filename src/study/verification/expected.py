"""The numbers and the PDF that the repository ships, one folder for each configuration."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from study.article import numbers as numbers_file
from study.article.claims import check_claims
from study.errors import StudyError
from study.provenance import PathLike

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


def update(
    config: Mapping[str, Any], numbers: PathLike, pdf: PathLike, expected: PathLike = EXPECTED
) -> Path:
    """Make a run's numbers and PDF the expected ones, and return their folder."""
    check_claims(numbers)
    if not Path(pdf).exists():
        raise StudyError(f"{pdf} does not exist. Finish the build first, with ./run")
    folder = Path(expected) / config["name"]
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(numbers, folder / "numbers.json")
    shutil.copyfile(pdf, folder / "paper.pdf")
    return folder
