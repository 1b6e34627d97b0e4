"""Compute one printed number, or one cell, again, and check it against the shipped numbers."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from study import lineage
from study.article import sources
from study.article.numbers import storable
from study.article.selection import ResultsFile
from study.comparison import write_comparison
from study.errors import StudyError
from study.hard import rows as hard_rows
from study.simulation import collect
from study.simulation.plan import CELL_KEYS, Settings
from study.trace import require
from study.verification import pack, units
from study.verification.compare import Report, by_key
from study.verification.tolerance import Entry, assess
from study.verification.units import FILES, Row, Unit

COMPARISON = "comparison.csv"
_OF_BANDS = re.compile("pointwise|simultaneous|band|resamples")
# In the comparison, these columns hold what the source printed.
_GIVEN = re.compile("printed|^n$|^rho$")


def recompute_number(content: Entry, folder: Path, query: str) -> Report:
    """Make the rows behind a number anew, and fill the templates from those."""
    config = content["configuration"]
    was = _only_match(content, query)
    with pack.opened(folder) as copy:
        needs = [need for leaf in lineage.leaves(was) for need in _needs(leaf, copy)]
        wanted = [unit for unit in units.every_unit(config, copy.results) if unit in dict(needs)]
        bands = any(_OF_BANDS.search(measure) for _, measure in needs)
        lines = ["It is given, and needs no computing. It was read again."]
        if wanted:
            print(f"Parts of the results to compute for {was['key']}: {len(wanted)}.", flush=True)
            units.prepare()
            for unit, made in units.compute(wanted, config, bands):
                for file, rows in made.items():
                    _replace(copy.results / file, unit, rows, bands)
            _add_replications(copy, config, wanted)
            kept = units.kept_in(config) / (wanted[0].name if len(wanted) == 1 else "")
            lines = [f"Its rows are kept in {kept}/"]
        compare_again(copy, config)
        now = _entries(copy.render(config, content, copy.root, may_move=True)).get(was["key"])
    if now is None:
        return Report(f"NOT verified. The manuscript no longer prints {was['key']}.", False)
    return _verdict([(was, now)], config, lines)


def recompute_cell(content: Entry, design: str, cell: Settings, methods: Sequence[str]) -> Report:
    """Rerun a cell or a hard design, and compare the numbers that are printed for it alone."""
    config = content["configuration"]
    wanted = [unit for unit in units.every_unit(config, Path()) if unit.labels]
    wanted = _choose(wanted, "design", [design])
    for key, value in cell.items():
        if wanted[0].kind == "simulation":
            wanted = _choose(wanted, key, [value])
        elif value is not None:
            raise StudyError(f"{design} is a hard design, which takes no --{key}.")
    wanted = _choose(wanted, "method", methods) if methods else wanted
    units.prepare()
    printed, pairs, kept = by_key(content), [], units.kept_in(config)
    # The manuscript prints the cells' bands only as averages over cells.
    for unit, _ in units.compute(wanted, config, bands=False):
        pairs += [
            (printed[q.key], {"value": storable(q.value), "mcse": storable(q.mcse)})
            for q in ResultsFile(unit.kind, kept / unit.name / "summary.csv").select().each()
            if q.key in printed
        ]
    if not pairs:
        return Report("The manuscript prints no number of this cell alone.", passed=False)
    return _verdict(pairs, config, [f"Its rows are kept in {(kept / wanted[0].name).parent}/"])


def compare_again(copy: pack.Pack, config: Settings) -> None:
    """Judge the published values by the results in a pack's copy."""
    if (output := copy.results / COMPARISON).exists():
        files = (sources.SIMULATION, "epil/coefficients.csv", "epil/summary.csv")
        paths = (path if (path := copy.results / file).exists() else None for file in files)
        write_comparison(config, sources.PUBLISHED, output, *paths)


def _add_replications(copy: pack.Pack, config: Settings, made: list[Unit]) -> None:
    """So that a paired error is computed anew too."""
    writers = {"simulation": collect.write_replications, "hard": hard_rows.write_replications}
    for kind, write in writers.items():
        kept = [units.kept_in(config) / u.name / "replications.csv" for u in made if u.kind == kind]
        if kept:
            write(kept, (copy.results / FILES[kind][0]).with_name("replications.csv"))


def _entries(content: Entry) -> dict[str, Entry]:
    """The printed numbers, and those that only claims rest on."""
    return {entry["key"]: entry for entry in (*content.get("evidence", []), *content["numbers"])}


def _only_match(content: Entry, query: str) -> Entry:
    if exact := _entries(content).get(query):
        return exact
    first, *others = require(content, query)
    if others:
        keys = "".join(f"\n  {entry['key']}" for entry in (first, *others[:9]))
        raise StudyError(f"{len(others) + 1} numbers match '{query}'. Give one key, such as:{keys}")
    return first


def _needs(leaf: Entry, copy: pack.Pack) -> Iterator[tuple[Unit, str]]:
    """The unit and the measure of each row of results that a number is read from."""
    file = leaf["source"].removeprefix(f"results/{copy.configuration['name']}/")
    kind = next((kind for kind, files in FILES.items() if file in files), None)
    if kind is None and (file != COMPARISON or _GIVEN.search(leaf["column"])):
        return
    table = units.read(copy.results / file)
    rows = [table[line - 2] for line in leaf["rows"]]
    if file == COMPARISON and re.search(r"/(not-)?(reproduced|comparable)\b", leaf["key"]):
        # Other rows could earn this verdict too, so take all that have the key's other labels.
        rows, words = table, set(re.split("[/+:]", leaf["key"])) - {""}
        for label in ("table", "family", "method", "target", "measure"):
            rows = [row for row in rows if row[label] in words] or rows
    elif file == COMPARISON and not leaf["column"]:
        return
    for row in rows:
        own = kind or ("epil" if row["table"] == "epil" else "simulation")
        yield Unit.of(own, row if kind else _compared_cell(row, copy)), row.get("measure", "")


def _compared_cell(row: Row, copy: pack.Pack) -> Settings:
    labels = row | {
        "design": "main",
        "kappa": str(float(copy.configuration["comparison"]["kappa"])),
    }
    return {key: labels[key] for key in ("design", *CELL_KEYS, "method")}


def _replace(path: Path, unit: Unit, made: list[Row], bands: bool) -> None:
    """Put a unit's new rows in the place of its old ones."""
    rows = units.read(path)
    own = [place for place, row in enumerate(rows) if Unit.of(unit.kind, row) == unit]
    if unit.kind == "simulation" and not bands:
        made = made + [rows[place] for place in own if _OF_BANDS.search(rows[place]["measure"])]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows([*rows[: own[0]], *made, *rows[own[-1] + 1 :]])


def _choose(found: list[Unit], option: str, values: Sequence[Any]) -> list[Unit]:
    allowed = list(dict.fromkeys(unit.label(option) for unit in found))
    for value in values:
        if str(value) not in allowed:
            problem = "is needed" if value is None else f"{value} was not run"
            raise StudyError(f"--{option} {problem}; choose from {', '.join(allowed)}")
    return [unit for unit in found if unit.label(option) in map(str, values)]


def _verdict(pairs: list[Any], config: Mapping[str, Any], notes: list[str]) -> Report:
    outcome = assess(pairs, config["verify"])
    lines = [
        f"{was['key']}: printed {was.get('printed', 'nowhere')}, now {now['value']}"
        for was, now in pairs
    ]
    lines += [*notes, *outcome.lines, "Verified." if outcome.passed else "NOT verified."]
    return Report("\n".join(lines), outcome.passed)
