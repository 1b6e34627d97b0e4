"""Fingerprint the code that a step runs, so that it reruns only when that changes.

The code is found by following import statements; nothing is imported. A fingerprint covers
syntax trees, so comments, docstrings, layout and file times leave it alone.
"""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import resolve_name
from pathlib import Path
from typing import TypeGuard

from study.build.syntax import dump, parse
from study.errors import StudyError

DRAWING_PACKAGE = "matplotlib"
# An application's module holds its analysis and its figures. With this suffix its name stands for
# the functions that draw, and without it for the rest, so that a new colour reruns no analysis.
APPLICATIONS, DRAWING = "study.applications.", ":draw"
# Optional readers of users' files. No step calls them, so having them changes no result.
FILE_READERS = frozenset({"pyarrow", "pyreadstat", "rdata"})


@dataclass(frozen=True)
class Module:
    """What one source file contributes.

    Attributes
    ----------
    digest
        A hash of the syntax tree, and of the data files that the module may read.
    eager, deferred
        The dotted names that it imports when loaded, and inside its functions.
    in_methods
        Those that it imports inside its classes' methods instead, by the method's name.
    mentions
        The names by which it may call a method.
    exports
        Where each name that a module-level ``__getattr__`` supplies comes from.
    """

    digest: str
    eager: frozenset[str]
    deferred: frozenset[str]
    in_methods: dict[str, set[str]]
    mentions: frozenset[str]
    exports: dict[str, str]


class SourceTree:
    """The packages in one folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._modules: dict[str, Module | None] = {}
        self._fingerprints: dict[tuple[str, ...], str] = {}
        self._draws = cache(lambda name: DRAWING_PACKAGE in self._reach([name], lambda _: False))

    def path(self, name: str) -> Path | None:
        """The file of a module, or None if the tree has no such module."""
        stem = self.root.joinpath(*name.removesuffix(DRAWING).split("."))
        # Listing the folder keeps `Panel` from matching panel.py where case is ignored.
        if not stem.parent.is_dir():
            return None
        entries = {entry.name for entry in stem.parent.iterdir()}
        if stem.name in entries and (stem / "__init__.py").is_file():
            return stem / "__init__.py"
        return stem.with_suffix(".py") if f"{stem.name}.py" in entries else None

    def closure(self, *names: str) -> set[str]:
        """The tree's modules, and the top-level outside packages, that `names` may run.

        An import inside a method counts only if the closure mentions that method, so that a class
        can offer a feature without tying it to every step that uses the class.

        A function that imports drawing code, such as a result's ``plot`` method, counts only
        for steps that draw anyway. Otherwise a change of colour would rerun an analysis.
        """
        draws = any(map(self._draws, names))

        def follows(name: str) -> bool:
            return draws or not self._draws(name)

        roots = set(names)
        while True:
            found = self._reach(roots, follows)
            modules = list(filter(None, map(self._module, found)))
            mentioned = set().union(*(module.mentions for module in modules))
            called = {
                name
                for module in modules
                for method in module.in_methods.keys() & mentioned
                for name in filter(follows, module.in_methods[method])
            }
            if called <= roots:
                return found
            roots |= called

    def fingerprint(self, *names: str) -> str:
        """A hash of the closure's syntax trees and of the outside packages' versions."""
        if names not in self._fingerprints:
            if missing := [name for name in names if self._module(name) is None]:
                raise StudyError(f"There is no module {missing[0]} in {self.root}.")
            lines = map(" ".join, self.parts(*names).items())
            self._fingerprints[names] = digest("\n".join(lines))
        return self._fingerprints[names]

    def parts(self, *names: str) -> dict[str, str]:
        """The hash of each module of the closure, and the version of each outside package."""
        drawing = {name for name in names if name.endswith(DRAWING)}
        reached = self.closure(*drawing) | self.closure(*set(names) - drawing)
        return {
            name: module.digest if (module := self._module(name)) else _version(name)
            for name in sorted(reached - FILE_READERS)
        }

    def _reach(self, names: Iterable[str], follows: Callable[[str], bool]) -> set[str]:
        """Follow every eager import, and the deferred ones that `follows` accepts."""
        found: set[str] = set()
        seen: set[str] = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name in seen:
                continue
            seen.add(name)
            parent, _, attribute = name.rpartition(".")
            if parent:
                pending.append(parent)
                if (package := self._module(parent)) and attribute in package.exports:
                    pending.append(package.exports[attribute])
            if module := self._module(name):
                found.add(name)
                pending += [*module.eager, *filter(follows, module.deferred)]
            elif not parent and name not in sys.stdlib_module_names:
                found.add(name)
        return found

    def _module(self, name: str) -> Module | None:
        if name not in self._modules:
            path = self.path(name)
            self._modules[name] = _read_module(name, path) if path else None
        return self._modules[name]


def digest(content: str | bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :16
    ]


def digest_files(paths: Iterable[Path | str]) -> str:
    """A hash of the names and the exact bytes of files."""
    return digest("\n".join(f"{path} {digest(Path(path).read_bytes())}" for path in sorted(paths)))


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""


def is_figure(node: ast.AST) -> TypeGuard[ast.FunctionDef]:
    """Whether it is a function such as ``draw(config, output, ...)`` or ``draw_fits(...)``."""
    match node:
        case ast.FunctionDef(name, ast.arguments(args=[_, ast.arg("output"), *_])):
            return name.partition("_")[0] == "draw"
    return False


def _read_module(name: str, path: Path) -> Module:
    tree = parse(path)
    if name.endswith(DRAWING):
        figures = list(filter(is_figure, tree.body))
        inner = (node for figure in figures for node in ast.walk(figure))
        tree.body = [*figures, *(n for n in inner if isinstance(n, ast.Import | ast.ImportFrom))]
    elif name.startswith(APPLICATIONS):
        tree.body = [node for node in tree.body if not is_figure(node)]
    package = name if path.name == "__init__.py" else name.rpartition(".")[0]
    reader = _Reader(package)
    reader.visit(tree)
    # `import blockel` followed by `blockel.fit` asks for the same as `from blockel import fit`.
    groups = reader.eager, reader.deferred, *reader.in_methods.values()
    for variable, attribute in reader.attributes:
        for names in groups:
            if reader.bound.get(variable) in names:
                names.add(f"{reader.bound[variable]}.{attribute}")
    code = dump(tree)
    imports = set().union(*groups)
    finds_files = "'__file__'" in code or any("importlib.resources" in name for name in imports)
    data = _data_files(path.parent) if finds_files else []
    return Module(
        digest(" ".join([code, *(f"{file.name} {digest(file.read_bytes())}" for file in data)])),
        frozenset(reader.eager),
        frozenset(reader.deferred),
        {method: names for method, names in reader.in_methods.items() if names},
        frozenset(_mentions(tree)),
        reader.declared if reader.is_lazy else {},
    )


def _mentions(node: ast.AST) -> set[str]:
    """Attributes, and strings that `getattr` could take. Annotations call nothing."""
    found: set[str] = set()
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    # A method that names only itself, or its namesake elsewhere, is not yet called.
                    own = {child.name} if _is_method(child, node) else set()
                    found |= _mentions(child) - own
    match node:
        case ast.Attribute(attr=name) | ast.Constant(str(name)):
            found.add(name)
        case ast.ClassDef(body=body):  # As in `size = property(_size)`.
            values = (line.value for line in body if isinstance(line, ast.Assign))
            found.update(n.id for v in values for n in ast.walk(v) if isinstance(n, ast.Name))
    return found


def _is_method(node: ast.AST, parent: ast.AST) -> TypeGuard[ast.FunctionDef]:
    """Special methods are left out, since Python calls them without naming them."""
    is_function = isinstance(node, ast.FunctionDef) and not node.name.endswith("__")
    return is_function and isinstance(parent, ast.ClassDef)


def _is_docstring(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str)


def _data_files(folder: Path) -> Iterator[Path]:
    """What a package carries besides code, notes and its subpackages."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "#", "__")) or path.name.endswith(("~", ".py", ".md")):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not (path / "__init__.py").exists():
            yield from _data_files(path)


class _Reader(ast.NodeTransformer):
    """Collect a tree's imports, and remove from it what never runs."""

    def __init__(self, package: str) -> None:
        self.package = package
        self.eager: set[str] = set()
        self.deferred: set[str] = set()
        self.in_methods: dict[str, set[str]] = {}
        self.declared: dict[str, str] = {}
        self.bound: dict[str, str] = {}
        self.attributes: set[tuple[str, str]] = set()
        self.is_lazy = False
        self._imports = self.eager
        self._methods: set[ast.AST] = set()

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if _is_docstring(node) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | None:
        if ast.unparse(node.test) not in ("TYPE_CHECKING", "typing.TYPE_CHECKING"):
            return self.generic_visit(node)
        for statement in node.body:
            self._declare(statement)
        node.body = []
        return self.generic_visit(node) if node.orelse else None

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        self._methods.update(child for child in node.body if _is_method(child, node))
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if node.name == "__getattr__" and node.col_offset == 0:
            self.is_lazy = True
            self._declare(node)
            node.body = [line for line in node.body if not _is_docstring(line)]
            return node
        outer = self._imports
        if node in self._methods:
            self._imports = self.in_methods.setdefault(node.name, set())
        elif outer is self.eager:
            self._imports = self.deferred
        self.generic_visit(node)
        self._imports = outer
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name):
            self.attributes.add((node.value.id, node.attr))
        return self.generic_visit(node)

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.AST:
        for variable, value, loaded in self._bindings(node):
            self.bound[variable] = value
            self._imports.update((value, loaded))
        return node

    visit_ImportFrom = visit_Import

    def _declare(self, node: ast.AST) -> None:
        for child in ast.walk(node):
            if isinstance(child, ast.Import | ast.ImportFrom):
                self.declared.update((name, loaded) for name, _, loaded in self._bindings(child))

    def _bindings(self, node: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, str, str]]:
        """The variable, what it stands for and what gets loaded, for each name of a statement."""
        for alias in node.names:
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), self.package)
                yield alias.asname or alias.name, f"{base}.{alias.name}", f"{base}.{alias.name}"
            elif alias.asname:
                yield alias.asname, alias.name, alias.name
            else:
                top = alias.name.partition(".")[0]
                yield top, top, alias.name
