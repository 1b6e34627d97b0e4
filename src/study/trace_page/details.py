"""The data from which the page's script writes out whatever a reader opens."""

import base64
import io
import re
import shlex
from collections.abc import Hashable, Sequence
from pathlib import PurePosixPath
from typing import Any

import pypdfium2

from study import labels, lineage
from study.article import anchors
from study.build.applications import applications
from study.build.fingerprint import SourceTree
from study.figures.catalogue import Figure, every_figure
from study.lineage import Entry
from study.trace_page import code, excerpts
from study.trace_page.excerpts import CHECKOUT, FIRST_ROW_LINE, RowStore
from study.trace_page.reading import Reading

# The library's code for users' files and for display, which no number passes through.
_LEFT_OUT = ("blockel.tables", "blockel.display", "blockel.results.storage")
_PIXELS_PER_POINT = 2.2


class Details:
    """Gathers that data. The scripts in `assets/` are its only readers."""

    def __init__(self, content: Entry, results: str, options: Sequence[str]) -> None:
        self.content, self.results, self.options = content, results, options
        self.rows, self._tree = RowStore(), SourceTree(CHECKOUT / "src")
        self._shared: dict[Hashable, int] = {}
        self._code: dict[Hashable, int] = {}
        self._paths: set[str] = set()

    def gather(self, reading: Reading) -> dict[str, Any]:
        """Everything, in types that JSON can hold."""
        files, entries = self.content["files"], self.content["numbers"]
        numbers = {
            anchors.of_number(entry["key"]): [
                [[self._share(place), printed] for place, printed in entry.get("uses", [])],
                *self._number(entry),
            ]
            for entry in (*entries, *self.content.get("evidence", []))
        }
        figures = {
            anchors.of_figure(name): self._figure(name, figure)
            for name, figure in every_figure().items()
            if self._drawn(name) in files
        }
        if audit := next((path for path in files if files[path]["rule"] == "compare"), None):
            self.rows.keep(
                audit, range(FIRST_ROW_LINE, FIRST_ROW_LINE + len(self.rows.read(audit)))
            )
        names = [*self.content["functions"], *(name for _, name in lineage.SHARD_STEPS.values())]
        functions = {name: excerpts.definition(name) for name in names}
        self._paths.update(place[0] for place in functions.values() if place)
        words = {word for entry in entries for word in re.findall(r"[a-z][\w.-]*", entry["key"])}
        own = {word: name for app in applications().values() for word, name in app.labels.items()}
        return {
            "audit": audit,
            "name": self.content["configuration"]["name"],
            "names": {word: own.get(word) or labels.display_name(word) for word in sorted(words)},
            "places": dict(enumerate(reading.places)),
            "passages": {
                n: [passage[field] for field in ("place", "kind", "text", "pages")]
                for n, passage in enumerate(reading.passages)
            },
            "claims": {n: _claim(claim, reading) for n, claim in enumerate(self.content["claims"])},
            "files": {path: self._file(path, origin) for path, origin in files.items()},
            "functions": functions,
            "modules": {path: excerpts.source(path) for path in self._reached()},
            "shared": dict(enumerate(self._shared)),
            "figures": figures,
            "numbers": numbers,
            "rows": self.rows.kept(),
        }

    def _drawn(self, name: str) -> str:
        return f"{self.results}/figures/{name}.pdf"

    def _share(self, item: Hashable) -> int:
        """The place of an item among those that many numbers have in common."""
        return self._shared.setdefault(item, len(self._shared))

    def _number(self, entry: Entry) -> list[Any]:
        row = {}
        if entry["rows"]:
            self.rows.keep(entry["source"], entry["rows"])
            row = self.rows.read(entry["source"])[entry["rows"][0] - FIRST_ROW_LINE]
        origin = self._share((entry["source"], entry["column"], self._excerpts(entry, row)))
        operands = [self._number(operand) for operand in entry.get("operands", [])]
        return [entry["key"], entry["value"], entry["mcse"], origin, entry["rows"], *operands]

    def _excerpts(self, entry: Entry, row: Entry) -> int:
        kind = (entry["source"], entry["function"], entry["column"])
        key = (*kind, *(row.get(label) for label in ("design", "method", "target", "measure")))
        if key not in self._code:
            found = code.excerpts(entry, row, self.content["configuration"])
            self._paths.update(excerpt.path for excerpt in found)
            self._code[key] = self._share(tuple(map(self._share, found)))
        return self._code[key]

    def _reached(self) -> list[str]:
        """The files that are shown, and all that they may call, so that calls can be followed."""
        shown = (path[4:-3].replace("/", ".") for path in self._paths)
        names = (name for name in self._tree.closure(*shown) if not name.startswith(_LEFT_OUT))
        paths = filter(None, map(self._tree.path, names))
        return sorted({*self._paths, *(path.relative_to(CHECKOUT).as_posix() for path in paths)})

    def _figure(self, name: str, figure: Figure) -> dict[str, Any]:
        lines = {}
        for file in figure.inputs.values():
            path = f"{self.results}/{file}"
            rows = self.rows.read(path, figure.columns)
            chosen = set(map(id, figure.rows(rows, self.content["configuration"])))
            lines[path] = [n for n, row in enumerate(rows, FIRST_ROW_LINE) if id(row) in chosen]
            self.rows.keep(path, lines[path], figure.columns)
        self._paths.add(module := excerpts.path_of(figure.function.rpartition(".")[0]))
        file = self._drawn(name)
        about = {"file": file, "rows": lines, "code": module, "summary": figure.caption}
        return {**about, "picture": _picture(file)}

    def _file(self, path: str, origin: Entry) -> dict[str, Any]:
        # A configuration file outside the checkout would name a folder of the author's machine.
        words = [PurePosixPath(w).name if w.startswith("../") else w for w in self.options]
        command = shlex.join(["./run", path, "--forceall", *words])
        return {
            **origin,
            "shards": lineage.SHARD_STEPS.get(origin["rule"]),
            "command": command if path.startswith(f"{self.results}/") else None,
        }


def _claim(claim: Entry, reading: Reading) -> dict[str, Any]:
    """A claim, with the passage of its template line that holds its words."""
    words = " ".join(reading.plain(claim["words"]).split()) or claim["words"]
    near = [n for n, passage in enumerate(reading.passages) if claim["at"] in passage["lines"]]
    holding = [n for n in near if words in reading.passages[n]["text"]] or near
    return {**claim, "words": words, "passage": holding[0] if holding else None}


def _picture(pdf: str) -> str:
    """A figure as the address of a PNG."""
    with pypdfium2.PdfDocument(pdf) as document:
        image = document[0].render(_PIXELS_PER_POINT).to_pil().convert("RGB")
    image.quantize(128, method=2).save(png := io.BytesIO(), "PNG")
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
