"""List the applications without importing them. Light enough for the Snakefile."""

import ast
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from study import labels
from study.build.modules import DRAWING, is_figure
from study.build.syntax import literal, parse
from study.errors import StudyError
from study.provenance import checksum

Settings = dict[str, Any]

FOLDER = Path(__file__).parents[1] / "applications"
_DEFAULT_METHOD = "stable-bel"


class Drawing(NamedTuple):
    """A function of an application that draws a figure from some of its tables."""

    function: str
    tables: list[str]
    caption: str


class Application(NamedTuple):
    """What a module of `study.applications` says of itself, mostly in its constants.

    Attributes
    ----------
    tables
        The label columns of each table that `analyse` returns.
    sources
        The tables from which the templates can print, by their names there.
    texts
        Every string in the module, among which are the methods that it names.
    """

    name: str
    data: str | None
    sha256: str | None
    url: str | None
    tables: dict[str, list[str]]
    sources: dict[str, str]
    settings: list[str]
    labels: dict[str, str]
    figures: dict[str, Drawing]
    texts: frozenset[str]

    @property
    def module(self) -> str:
        return f"study.applications.{self.name}"

    @property
    def path(self) -> str:
        return f"src/study/applications/{self.name}.py"

    @property
    def drawing_code(self) -> str:
        return self.module + DRAWING

    def file(self, table: str) -> str:
        """Where a table lies, under `results/<name>/`."""
        return f"{self.name}/{table}.csv"

    def used(self, config: Settings) -> Settings:
        """The part of the configuration that it may read, so that the rest cannot rerun it."""
        own = [self.name] if config.get(self.name) else []
        found: Settings = {}
        for key in ("seed", "level", *own, *self.settings):
            *parents, last = key.split(".")
            source, target = config, found
            for parent in parents:
                source, target = source.get(parent) or {}, target.setdefault(parent, {})
            if last in source:
                target[last] = source[last]
        return found

    def methods(self, config: Settings) -> list[str]:
        """The default method, and any that the module or its settings name."""
        texts = {*self.texts, *json.dumps(self.used(config)).split('"'), _DEFAULT_METHOD}
        return sorted({text.partition(".")[0] for text in texts} & set(labels.method_names()))

    def check_data(self, path: Path | str) -> None:
        """Raise StudyError unless the file is the one that the module pins."""
        if not Path(path).is_file():
            raise StudyError(f"{self.path}: its DATA, {path}, does not exist.")
        if (actual := checksum(path)) != self.sha256:
            pinned = "does not have the expected SHA-256" if self.sha256 else "is not pinned"
            raise StudyError(
                f"{path} {pinned}. If it is the right file, write in {self.path}:\n"
                f'SHA256 = "{actual}"'
            )


@cache
def applications() -> dict[str, Application]:
    return {path.stem: _read(path) for path in sorted(FOLDER.glob("[!_.#]*.py"))}


def _read(path: Path) -> Application:
    name, tree = path.stem, parse(path)
    constants = {}
    for key in ("DATA", "SHA256", "URL", "TABLES", "NAMES", "SETTINGS", "LABELS"):
        try:
            constants[key] = literal(tree, key)
        except ValueError:
            raise StudyError(
                f"{path}: write {key} out as plain text, lists and dicts. It is read without "
                "running the module, so it can hold no name and no call."
            ) from None
    if problem := next(_problems(name, tree, constants), None):
        raise StudyError(f"{path}: {problem} See docs/extending.md.")
    tables = constants["TABLES"]
    names = {"summary": name, **(constants["NAMES"] or {})}
    strings = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return Application(
        name,
        constants["DATA"],
        constants["SHA256"],
        constants["URL"],
        tables,
        {names.get(table, f"{name}_{table}"): table for table in tables if tables[table]},
        constants["SETTINGS"] or [],
        constants["LABELS"] or {},
        {name + node.name.removeprefix("draw"): _drawing(node) for node in _figures(tree)},
        frozenset(text for text in strings if isinstance(text, str)),
    )


def _figures(tree: ast.Module) -> list[ast.FunctionDef]:
    return list(filter(is_figure, tree.body))


def _drawing(node: ast.FunctionDef) -> Drawing:
    caption = (ast.get_docstring(node) or node.name).splitlines()[0]
    return Drawing(node.name, [argument.arg for argument in node.args.args[2:]], caption)


def _problems(name: str, tree: ast.Module, constants: Settings) -> Iterator[str]:
    tables = constants["TABLES"]
    functions = {node.name: node for node in tree.body if isinstance(node, ast.FunctionDef)}
    if not name.isidentifier():
        yield "the file's name must be of letters, digits and _, since the templates use it."
    if "analyse" not in functions:
        yield "it needs a function analyse(config, data), which returns its tables by name."
    if not (isinstance(tables, dict) and all(isinstance(v, list | tuple) for v in tables.values())):
        yield 'it needs TABLES, the label columns of each table: {"summary": ["term", "measure"]}.'
    for table in tables:
        if not str(table).isidentifier() or table in ("config", "data", "name", "output", "record"):
            yield f"{table!r} cannot name a table. Choose another word."
    if constants["URL"] and not (constants["DATA"] and constants["SHA256"]):
        yield "with URL it needs DATA, the path of the copy, and SHA256."
    for function, node in functions.items():
        if function == "draw" and not is_figure(node):
            yield "draw must take (config, output, ...), and then the names of tables."
    for drawing in map(_drawing, _figures(tree)):
        for table in set(drawing.tables) - set(tables):
            yield f"{drawing.function} takes {table!r}, which is not in TABLES, {list(tables)}."
