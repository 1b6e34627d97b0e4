"""The rows and the source code that the page carries, each of them once."""

import ast
import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from study.article.numbers import locate
from study.figures.plotted import Rows

CHECKOUT = Path(__file__).parents[3]
FIRST_ROW_LINE = 2


class RowStore:
    """The wanted part of each results file."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[Sequence[str], Rows]] = {}
        self._lines: dict[str, set[int]] = defaultdict(set)
        self._columns: dict[str, set[str]] = defaultdict(set)

    def read(self, path: str, columns: Sequence[str] = ()) -> Rows:
        """All rows of a file. Name `columns` to spare memory where the file is large."""
        if columns:
            with open(path, newline="", encoding="utf-8") as file:
                return [{key: row[key] for key in columns} for row in csv.DictReader(file)]
        if path not in self._files:
            with open(path, newline="", encoding="utf-8") as file:
                reader = csv.DictReader(file)
                self._files[path] = reader.fieldnames or (), list(reader)
        return self._files[path][1]

    def keep(self, path: str, lines: Iterable[int], columns: Sequence[str] = ()) -> None:
        """Carry these lines of a file, in these columns or in all."""
        if not columns:
            self.read(path)
        self._lines[path].update(lines)
        self._columns[path].update(columns or self._files[path][0])

    def kept(self) -> dict[str, dict[int, str]]:
        """For each file, its kept lines as CSV, by number. The first is the header."""
        return {path: self._excerpt(path) for path in sorted(self._lines)}

    def _excerpt(self, path: str) -> dict[int, str]:
        wanted = {1, *self._lines[path]}
        with open(path, newline="", encoding="utf-8") as file:
            rows = {line: row for line, row in enumerate(csv.reader(file), 1) if line in wanted}
        places = [place for place, name in enumerate(rows[1]) if name in self._columns[path]]
        return {line: _as_csv([row[place] for place in places]) for line, row in rows.items()}


@cache
def definition(function: str) -> tuple[str, int, int] | None:
    """The file of `module:name` with its first and last line, or None if it is not in `src/`."""
    path, _, line = locate(function).partition(":")
    if not line:
        return None
    nodes = (node for node in ast.walk(tree(path)) if isinstance(node, ast.FunctionDef))
    last = next((node.end_lineno for node in nodes if node.lineno == int(line)), None)
    return (path, int(line), last) if last else None


def path_of(module: str) -> str:
    """The file of a module that is no package."""
    return f"src/{module.replace('.', '/')}.py"


@cache
def source(path: str) -> str:
    """The text of a file of this checkout. Shipped results may name one that is gone."""
    return (CHECKOUT / path).read_text(encoding="utf-8") if (CHECKOUT / path).exists() else ""


@cache
def tree(path: str) -> ast.Module:
    return ast.parse(source(path))


def _as_csv(fields: list[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(fields)
    return text.getvalue()
