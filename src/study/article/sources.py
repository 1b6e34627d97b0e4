"""The results files and the configuration, under the names that templates use."""

from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import Any

from study.article.pairing import CellReplications, HardReplications
from study.article.quantity import Quantity
from study.article.selection import ResultsFile, Selection
from study.build.applications import applications
from study.provenance import PathLike, relative

CONFIGURATION = "configuration"
PUBLISHED = Path("data/published")
SOURCE_TEXT = PUBLISHED / "text.csv"
SIMULATION, HARD = "simulation/summary.csv", "simulation/hard/summary.csv"
REPRESENTATIVE = "simulation/representative.csv"
COMPARISON, INDEX_TAILS = "comparison.csv", "theory/index_tails.csv"
OWN_FILES = {
    "simulation": SIMULATION,
    "hard": HARD,
    "extensions": HARD,
    "rivals": HARD,
    "comparison": COMPARISON,
    "index_tails": INDEX_TAILS,
}
_COMPARED = ("table", "family", "n", "rho", "method", "corr", "target", "measure")


def files() -> dict[str, str]:
    """The file under `results/<name>/` that each name prints from."""
    return {
        **{name: app.file(t) for app in applications().values() for name, t in app.sources.items()},
        **OWN_FILES,
    }


def load(
    results: PathLike,
    config: Mapping[str, Any],
    made: Container[str],
    known: Sequence[Mapping[str, Any]] = (),
) -> dict[str, Selection]:
    """Every file that the manuscript may print from. One that was not `made` has no rows.

    `known` are entries whose paired errors stand in where the replications are missing.
    """

    def select(
        name: str,
        file: str,
        names: Sequence[str] = (),
        groups: Sequence[str] = (),
        pairs: Any = None,
    ) -> Selection:
        path = Path(results, file)
        pairing = pairs and pairs(path.with_name("replications.csv"), config, known)
        there = path if relative(path) in made else None
        return ResultsFile(name, there, names, groups, pairing).select()

    hard, lists = select("hard", HARD, pairs=HardReplications), config.get("hard") or {}
    text = SOURCE_TEXT if relative(SOURCE_TEXT) in made else None
    return {
        **{
            name: select(name, application.file(table), application.tables[table])
            for application in applications().values()
            for name, table in application.sources.items()
        },
        "simulation": select("simulation", SIMULATION, pairs=CellReplications),
        "hard": hard.where(design=lists.get("designs", [])),
        "extensions": hard.where(design=lists.get("extensions", [])),
        "rivals": hard.where(design=lists.get("rivals", [])),
        "index_tails": select("index_tails", INDEX_TAILS),
        "comparison": select("comparison", COMPARISON, _COMPARED, ("verdict", "reason")),
        "source_text": ResultsFile("source_text", text, ["statement"]).select(),
    }


def traced(setting: Any, key: str = "config") -> Any:
    """The configuration, with a quantity in the place of each number."""
    if isinstance(setting, Mapping):
        return {name: traced(value, f"{key}/{name}") for name, value in setting.items()}
    if isinstance(setting, list):
        return [traced(value, f"{key}/{position}") for position, value in enumerate(setting)]
    if isinstance(setting, int | float) and not isinstance(setting, bool):
        return Quantity(key, setting, CONFIGURATION)
    return setting
