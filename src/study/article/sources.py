"""The results files and the configuration, under the names that templates use."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from study.article.quantity import Quantity
from study.article.selection import ResultsFile, Selection
from study.provenance import PathLike

CONFIGURATION = "configuration"
PUBLISHED = Path("data/published")

_CELL = ("family", "n", "rho", "kappa")
_RESULT = ("method", "corr", "target", "measure")


def simulation(path: PathLike) -> Selection:
    """A summary of simulation results."""
    return ResultsFile("simulation", path, ("design", *_CELL, *_RESULT)).select()


def hard(path: PathLike) -> Selection:
    """A summary of the hard designs."""
    return ResultsFile("hard", path, ("design", "method", "target", "measure")).select()


def load(results: PathLike, config: Mapping[str, Any]) -> dict[str, Selection]:
    """Every file that the manuscript may print from."""
    folder = Path(results)
    files = [
        ResultsFile("coefficients", folder / "epil/coefficients.csv", ("method", "corr", "term")),
        ResultsFile("epil", folder / "epil/summary.csv", _RESULT),
        hard(folder / "simulation/hard/summary.csv").file,
        ResultsFile("wages", folder / "wages/summary.csv", ("corr", "target", "measure")),
        ResultsFile("index_tails", folder / "theory/index_tails.csv", ("n", "measure")),
        ResultsFile(
            "comparison",
            folder / "comparison.csv",
            ("table", "family", "n", "rho", *_RESULT),
            groups=("verdict", "reason"),
        ),
        ResultsFile("source_text", PUBLISHED / "text.csv", ("statement",)),
    ]
    selections = {file.name: file.select() for file in files}
    for name, key in {"extensions": "extensions", "hard": "designs"}.items():
        selections[name] = selections["hard"].where(design=config.get("hard", {}).get(key, []))
    return {"simulation": simulation(folder / "simulation/summary.csv"), **selections}


def traced(setting: Any, key: str = "config") -> Any:
    """The configuration, with a quantity in the place of each number."""
    if isinstance(setting, Mapping):
        return {name: traced(value, f"{key}/{name}") for name, value in setting.items()}
    if isinstance(setting, list):
        return [traced(value, f"{key}/{position}") for position, value in enumerate(setting)]
    if isinstance(setting, int | float) and not isinstance(setting, bool):
        return Quantity(key, setting, CONFIGURATION)
    return setting
