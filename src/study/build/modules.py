"""What one source file adds to a fingerprint: its code, its imports and the methods it names."""

import ast
import hashlib
import marshal
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple, TypeGuard

from study.build import syntax

# An application's module holds its analysis and its figures. With this suffix its name stands for
# the functions that draw, and without it for the rest, so that a new colour reruns no analysis.
APPLICATIONS, DRAWING = "study.applications.", ":draw"


class Module(NamedTuple):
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


def digest(content: str | bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()[
        :16
    ]


# What is kept holds only for this code and this Python.
_READER = sys.version, *(digest(Path(file).read_bytes()) for file in (__file__, syntax.__file__))


def is_figure(node: ast.AST) -> TypeGuard[ast.FunctionDef]:
    """Whether it is a function such as ``draw(config, output, ...)`` or ``draw_fits(...)``."""
    match node:
        case ast.FunctionDef(name, ast.arguments(args=[_, ast.arg("output"), *_])):
            return name.partition("_")[0] == "draw"
    return False


def read_module(name: str, path: Path, kept: Path) -> Module:
    """Parsing would be most of a run's start, so the folder `kept` has what it gave before."""
    source = path.read_bytes()
    file = kept / digest(f"{_READER} {name} {path.name} {digest(source)}")
    with suppress(OSError, EOFError, ValueError, TypeError):
        return Module(*marshal.loads(file.read_bytes()))
    module, has_data = _parsed(name, path, source)
    if not has_data:  # Data files change without the source.
        with suppress(OSError):
            kept.mkdir(exist_ok=True)
            (draft := file.with_suffix(f".{os.getpid()}")).write_bytes(marshal.dumps(tuple(module)))
            draft.replace(file)
    return module


def _parsed(name: str, path: Path, source: bytes) -> tuple[Module, bool]:
    """With whether it may read data files."""
    tree = syntax.parse(path, source)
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
    code = syntax.dump(tree)
    imports = set().union(*groups)
    finds_files = "'__file__'" in code or any("importlib.resources" in name for name in imports)
    data = _data_files(path.parent) if finds_files else []
    module = Module(
        digest(" ".join([code, *(f"{file.name} {digest(file.read_bytes())}" for file in data)])),
        frozenset(reader.eager),
        frozenset(reader.deferred),
        {method: names for method, names in reader.in_methods.items() if names},
        frozenset(_mentions(tree)),
        reader.declared if reader.is_lazy else {},
    )
    return module, finds_files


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
