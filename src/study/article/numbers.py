"""Build, write and read `numbers.json`. docs/verification.md describes the format."""

import ast
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from study.article.ledger import Page
from study.article.quantity import Quantity
from study.errors import StudyError
from study.provenance import PathLike

Entry = dict[str, Any]

FORMAT_VERSION = 1
_SOURCE_ROOT = Path(__file__).parents[2]


def latex_folder(numbers: PathLike, document: str = "paper") -> Path:
    """Where a document's LaTeX lies."""
    return Path(numbers).with_name("latex") / ("" if document == "paper" else document)


def build(
    pages: Mapping[str, Page], configuration: Mapping[str, Any], files: Mapping[str, Entry]
) -> Entry:
    """The content of `numbers.json`. `files` holds the origin of every source of a number."""
    said = [claim for page in pages.values() for claim in page.claims]
    entries: dict[str, Entry] = {}
    for location, printed in (number for page in pages.values() for number in page.numbers):
        made = entry(printed.quantity, files)
        known = entries.setdefault(made["key"], {**made, "printed": printed.text, "uses": []})
        if known["value"] != made["value"]:
            raise StudyError(f"{location}: the key {made['key']} already names another number")
        if [location, printed.text] not in known["uses"]:
            known["uses"].append([location, printed.text])
    claims = [
        {
            "words": claim.words,
            "at": location,
            "holds": claim.holds,
            "met": all(claim.findings),
            "tests": [finding.test for finding in claim.findings],
            "values": [finding.values for finding in claim.findings],
        }
        for location, claim in said
    ]
    compared = (q for _, claim in said for test in claim.findings for q in test.compared)
    evidence = {q.key: entry(q, files) for q in _named(compared) if q.key not in entries}
    functions = {origin["function"] for origin in files.values()}
    functions.update(*(_functions(made) for made in (entries | evidence).values()))
    return {
        "format": FORMAT_VERSION,
        "configuration": dict(configuration),
        **({"companions": list(pages)[1:]} if len(pages) > 1 else {}),
        "functions": {name: locate(name) for name in sorted(functions)},
        "files": dict(files),
        "claims": claims,
        "numbers": [entries[key] for key in sorted(entries)],
        "evidence": [evidence[key] for key in sorted(evidence)],
    }


def _named(quantities: Iterable[Quantity]) -> Iterator[Quantity]:
    """Those that a claim's test names: for a formula, the quantities in it."""
    for quantity in quantities:
        yield from _named(quantity.operands) if quantity.key[0] in "(|" else [quantity]


def entry(quantity: Quantity, files: Mapping[str, Entry]) -> Entry:
    """A quantity and its origin, in types that JSON can hold."""
    if quantity.source not in files:
        raise StudyError(f"no provenance record says how {quantity.source} was made")
    made = {
        "key": quantity.key,
        "value": storable(quantity.value),
        "mcse": storable(quantity.mcse),
        "source": quantity.source,
        "rows": list(quantity.rows),
        "column": quantity.column,
        "rule": files[quantity.source]["rule"],
        "function": quantity.derivation or files[quantity.source]["function"],
    }
    if quantity.operands:
        made["operands"] = [entry(operand, files) for operand in quantity.operands]
    return made


def storable(value: float) -> float | str | None:
    """A number for JSON, which has neither NaN nor infinity."""
    if math.isnan(value):
        return None
    return value if math.isfinite(value) else str(value)


def locate(function: str) -> str:
    """The file and line that define `module:name`, found without importing the module."""
    module, _, name = function.partition(":")
    path = _SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    try:
        node: Any = ast.parse(path.read_text(encoding="utf-8"))
        for part in name.split("."):
            node = next(child for child in node.body if getattr(child, "name", None) == part)
    except (OSError, StopIteration):
        return "outside src/"
    return f"src/{path.relative_to(_SOURCE_ROOT).as_posix()}:{node.lineno}"


def write(content: Entry, path: PathLike) -> None:
    """Write with one line for each number, claim and file, so that a diff is readable."""
    sections = []
    for name, value in content.items():
        if isinstance(value, list):
            body = "[\n" + ",\n".join(map(_compact, value)) + "\n]"
        elif isinstance(value, dict):
            lines = [f"{_compact(key)}: {_compact(item)}" for key, item in value.items()]
            body = "{\n" + ",\n".join(lines) + "\n}"
        else:
            body = _compact(value)
        sections.append(f'"{name}": {body}')
    Path(path).write_text("{\n" + ",\n".join(sections) + "\n}\n", encoding="utf-8")


def read(path: PathLike) -> Entry:
    """Read `numbers.json`."""
    try:
        content = json.loads(Path(path).read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise StudyError(f"{path} does not exist. Build the paper first, with ./run") from None
    except (OSError, ValueError) as error:
        raise StudyError(f"{path} cannot be read: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT_VERSION:
        raise StudyError(f"{path} is not a numbers.json of format {FORMAT_VERSION}")
    return content


def _functions(made: Entry) -> set[str]:
    return {made["function"]}.union(*map(_functions, made.get("operands", [])))


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
