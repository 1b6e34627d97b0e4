"""Follow a printed number back to the code, settings and data that made it."""

import difflib
import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from study import lineage
from study.article.numbers import locate
from study.article.sources import CONFIGURATION
from study.errors import StudyError
from study.provenance import checksum

Entry = Mapping[str, Any]

_MOST_CHAINS = 3
_MOST_LISTED = 40
_MOST_ROWS = 3
_WIDTH = 92


def trace(content: Entry, query: str, everything: bool = False) -> str:
    """The chain of the numbers that `query` names, or a list of them if there are many.

    `query` is a key, a number as printed, or words that all occur in a key.
    """
    found = require(content, query)
    if everything or len(found) <= _MOST_CHAINS:
        return "\n\n".join("\n".join(_chain(content, entry)) for entry in found)
    lines = [f"{len(found)} numbers match '{query}':"]
    lines += [
        f"  {entry['printed']:>10}  {entry['key']}  ({entry['uses'][0][0]})"
        for entry in found[:_MOST_LISTED]
    ]
    if len(found) > _MOST_LISTED:
        lines.append(f"  and {len(found) - _MOST_LISTED} more")
    lines.append("\nTrace one by its key, or all with --all. The first:\n")
    return "\n".join([*lines, *_chain(content, found[0])])


def require(content: Entry, query: str) -> list[Entry]:
    """As `find`, but raise StudyError if nothing matches."""
    if found := find(content, query):
        return found
    keys = [entry["key"] for entry in content["numbers"]]
    close = "".join(f"\n  {key}" for key in difflib.get_close_matches(query, keys))
    hint = f" Similar keys:{close}" if close else ""
    raise StudyError(f"The manuscript prints no number, and has no key, like '{query}'.{hint}")


def find(content: Entry, query: str) -> list[Entry]:
    """The entries that match `query`, those printed in prose before those in tables."""
    entries, number = content["numbers"], _normalise(query)
    found = (
        [entry for entry in entries if entry["key"] == query]
        or [entry for entry in entries if number in _printed_forms(entry)]
        or [entry for entry in entries if _has_words(entry["key"], query)]
    )
    return sorted(found, key=lambda entry: all("/tables/" in at for at, _ in entry["uses"]))


def _normalise(printed: str) -> str:
    """A number as it may be typed, or copied from the PDF."""
    return re.sub(r"[\s,]", "", printed).replace("\N{MINUS SIGN}", "-")


def _printed_forms(entry: Entry) -> set[str]:
    forms = {_normalise(printed) for _, printed in entry["uses"]}
    return forms | {re.sub(r"\(\d+\)|%", "", form) for form in forms}


def _has_words(key: str, query: str) -> bool:
    words = re.findall(r"[^\s/:+()|]+", query)
    return bool(words) and set(words) <= set(re.split(r"[\s/:+()|]", key))


def _chain(content: Entry, entry: Entry) -> Iterator[str]:
    configuration = content["configuration"]
    yield entry["key"]
    for location, printed in entry["uses"]:
        yield f"  printed        {printed}  at {location}"
    yield from _indent(_derivation(entry))
    yield f"  configuration  {configuration['name']}"
    yield f"  seed           {configuration['seed']}"
    seen: set[str] = set()
    for source in _sources(entry):
        yield from _indent(_origin(content["files"], source, seen))


def _derivation(entry: Entry) -> Iterator[str]:
    error = f"  (Monte Carlo error {float(entry['mcse']):.3g})" if entry["mcse"] else ""
    yield f"value          {entry['value']}{error}"
    yield f"function       {_function(entry['function'])}"
    for operand in entry.get("operands", []):
        yield f"operand        {operand['key']}"
        yield from _indent(_derivation(operand))
    if "operands" not in entry:
        column = f", column {entry['column']}" if entry["column"] else ""
        yield f"source         {entry['source']}{column}"
        yield from _wrapped("lines          ", _ranges(entry["rows"]))
        yield from _indent(_rows(entry))


def _rows(entry: Entry) -> Iterator[str]:
    path, wanted = Path(entry["source"]), entry["rows"][:_MOST_ROWS]
    if wanted and path.is_file():
        with path.open(encoding="utf-8") as file:
            lines = enumerate(islice(file, wanted[-1]), 1)
            yield from (line.rstrip() for number, line in lines if number in (1, *wanted))


def _sources(entry: Entry) -> list[str]:
    return [leaf["source"] for leaf in lineage.leaves(entry) if leaf["source"] != CONFIGURATION]


def _origin(files: Entry, path: str, seen: set[str], digest: str = "") -> Iterator[str]:
    """How a file was made, and then each of the files that it was made from."""
    if path in seen:
        return
    seen.add(path)
    origin = files.get(path, {"sha256": digest})
    yield f"file           {path}{_state(path, origin['sha256'])}"
    yield f"  sha256       {origin['sha256']}"
    if "rule" not in origin:
        return
    yield f"  rule         {origin['rule']}"
    yield f"  function     {_function(origin['function'])}"
    for key, setting in origin["settings"].items():
        yield from _wrapped("  setting      ", f"{key}: {json.dumps(setting)}".replace('"', ""))
    for source, source_digest in origin["inputs"].items():
        yield from _indent(_origin(files, source, seen, source_digest))


def _state(path: str, digest: str) -> str:
    if not Path(path).is_file():
        return "  (not built here)"
    return "" if checksum(path) == digest else "  (CHANGED since the number was made)"


def _function(name: str) -> str:
    return f"{name}  ({locate(name)})"


def _ranges(rows: list[int]) -> str:
    runs = [[row for _, row in run] for _, run in groupby(enumerate(rows), lambda p: p[1] - p[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _wrapped(label: str, text: str) -> list[str]:
    margin = " " * len(label)
    return textwrap.wrap(
        text, _WIDTH, initial_indent=label, subsequent_indent=margin, break_on_hyphens=False
    )


def _indent(lines: Iterator[str]) -> Iterator[str]:
    return (f"  {line}" for line in lines)
