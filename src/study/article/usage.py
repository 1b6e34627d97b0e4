"""What a manuscript draws on, read from its templates before there are any results.

A use under `if`, or in a macro, may never happen. It gets a study built, but is no reason to stop.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, TemplateSyntaxError, nodes
from jinja2.visitor import NodeVisitor

from study.errors import StudyError
from study.provenance import relative

MAIN = "paper"
_INPUT = re.compile(r"^[^%\n]*\\(?:input|include)\{([^{}]+)\}", re.M)


class Use(NamedTuple):
    """Something that a template asks for.

    Attributes
    ----------
    kind
        A "name", a "figure", a "setting" by its dotted key, or "rows" as design, label and value.
    """

    kind: str
    what: tuple[str, ...]
    place: str
    is_certain: bool


@dataclass
class Usage:
    """`files` were read. `latex` is the text that is sure to be printed, each with its place."""

    uses: list[Use] = field(default_factory=list)
    companions: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    latex: list[tuple[str, int, str]] = field(default_factory=list)
    defined: set[str] = field(default_factory=set)

    def names(self, kind: str) -> set[str]:
        return {use.what[0] for use in self.uses if use.kind == kind}


def read_usage(environment: Environment, folder: Path) -> Usage:
    """Of the paper, and of all that it includes."""
    reader = _Reader(environment, folder)
    reader.read(f"{MAIN}.tex", relative(folder))
    if reader.computes_figures:
        reader.usage.uses += [Use("figure", (text,), "", False) for text in reader.texts]
    return reader.usage


class _Variable(NamedTuple):
    """The design whose rows it holds, if that is known, and the rows that it needs."""

    design: str | None = None
    needs: tuple[Use, ...] = ()


class _Reader(NodeVisitor):
    def __init__(self, environment: Environment, folder: Path) -> None:
        self._environment, self._folder = environment, folder
        self.usage, self.texts, self.computes_figures = Usage(), set[str](), False
        self._variables: dict[str, _Variable] = {}
        self._open: list[Path] = []
        self._is_certain = True

    def read(self, name: str, place: str) -> None:
        path = self._folder / name
        if not path.is_file():
            if self._is_certain:
                raise StudyError(f"{place}: there is no file {relative(path)}")
            return
        if path in self._open:
            return
        self._note_file(path)
        try:
            tree = self._environment.parse(path.read_text(encoding="utf-8"))
        except TemplateSyntaxError as error:
            raise StudyError(f"{relative(path)}:{error.lineno}: {error.message}") from None
        except UnicodeDecodeError:
            raise StudyError(f"{relative(path)} is not UTF-8 text. Save it as that.") from None
        outer, self._variables = self._variables, dict(self._variables)
        self._open.append(path)
        self.visit(tree)
        self._open.pop()
        self._variables = outer

    def _note_file(self, path: Path) -> None:
        if path not in self.usage.files:
            self.usage.files.append(path)

    def _place(self, node: nodes.Node) -> str:
        return f"{relative(self._open[-1])}:{node.lineno}"

    def _note(self, node: nodes.Node, kind: str, *what: str) -> None:
        self.usage.uses.append(Use(kind, what, self._place(node), self._is_certain))

    @contextmanager
    def _perhaps(self, is_so: bool = True) -> Iterator[None]:
        was, self._is_certain = self._is_certain, self._is_certain and not is_so
        yield
        self._is_certain = was

    def _visit_perhaps(self, node: nodes.Node) -> None:
        with self._perhaps():
            self.generic_visit(node)

    visit_If = visit_CondExpr = visit_Or = visit_And = _visit_perhaps

    def visit_Macro(self, node: nodes.Macro) -> None:
        self._define(node.name)
        outer, self._variables = self._variables, dict(self._variables)
        self._visit_perhaps(node)
        self._variables = outer

    def visit_For(self, node: nodes.For) -> None:
        self.visit(node.iter)
        with self._perhaps(node.test is not None):
            for child in node.iter_child_nodes(exclude=("iter",)):
                self.visit(child)

    def visit_Filter(self, node: nodes.Filter | nodes.Test) -> None:
        asks = node.name in ("defined", "undefined", "default", "d")
        if asks and isinstance(node.node, nodes.Name):
            self.usage.defined.add(node.node.name)
        with self._perhaps(asks or any(each.key == "optional" for each in node.kwargs)):
            self.generic_visit(node)

    visit_Test = visit_Filter

    def visit_Include(self, node: nodes.Include) -> None:
        if isinstance(node.template, nodes.Const):
            with self._perhaps(getattr(node, "ignore_missing", False)):
                self.read(node.template.value, self._place(node))
        else:  # It could be any of them.
            with self._perhaps():
                for path in sorted(self._folder.rglob("[!.#]*.tex")):
                    if path not in self.usage.files:
                        self.read(path.relative_to(self._folder).as_posix(), "")
        for name in getattr(node, "names", None) or [getattr(node, "target", "")]:
            self._define(name if isinstance(name, str) else name[1])

    visit_Import = visit_FromImport = visit_Extends = visit_Include

    def visit_TemplateData(self, node: nodes.TemplateData) -> None:
        text = re.sub("\ue000.*", "", node.data)  # The ledger's marks.
        if self._is_certain:
            self.usage.latex.append((relative(self._open[-1]), node.lineno, text))
        for name in _INPUT.findall(text):
            if (path := self._folder / f"{name.removesuffix('.tex')}.tex").is_file():
                self._note_file(path)

    def visit_Const(self, node: nodes.Const) -> None:
        if isinstance(node.value, str):
            self.texts.add(node.value)

    def visit_Assign(self, node: nodes.Assign) -> None:
        if isinstance(node.target, nodes.Tuple) and isinstance(node.node, nodes.Tuple):
            for target, value in zip(node.target.items, node.node.items, strict=False):
                self.visit(nodes.Assign(target, value))
            return
        first = len(self.usage.uses)
        self.visit(node.node)
        # Rows that are missing matter only where they are printed.
        found = self.usage.uses[first:]
        self.usage.uses[first:] = [use for use in found if use.kind != "rows"]
        design = self._design(node.node)
        self.visit(node.target)
        if isinstance(node.target, nodes.Name):
            needs = dict.fromkeys(use for use in found if use.kind == "rows" and use.is_certain)
            self._variables[node.target.name] = _Variable(design, tuple(needs))

    def _define(self, name: str) -> None:
        self.usage.defined.add(name)
        self._variables[name] = _Variable()

    def visit_Name(self, node: nodes.Name) -> None:
        if node.ctx != "load":
            self._define(node.name)
        elif node.name not in self._variables:
            self._note(node, "name", node.name)
        elif self._is_certain:
            self.usage.uses += self._variables[node.name].needs

    def visit_Getattr(self, node: nodes.Getattr | nodes.Getitem) -> None:
        root, keys = node, list[Any]()
        while isinstance(root, nodes.Getattr | nodes.Getitem):
            keys.insert(0, root.attr if isinstance(root, nodes.Getattr) else _constant(root.arg))
            root = root.node  # type: ignore[assignment]
        if getattr(root, "name", "") == "config" and "config" not in self._variables:
            self._note(node, "setting", *keys[: [*keys, None].index(None)])
        self.generic_visit(node)

    visit_Getitem = visit_Getattr

    def visit_Call(self, node: nodes.Call) -> None:
        function = node.node.name if isinstance(node.node, nodes.Name) else ""
        name = _constant(node.args[0]) if node.args else None
        if function == "figure" and name:
            self._note(node, "figure", name)
        self.computes_figures |= function == "figure" and not name
        if function == "companion":
            self._companion(node, name)
        if design := self._design(node):
            self._note(node, "rows", design)
            for each in node.kwargs:
                if each.key in ("family", "method") and (value := _constant(each.value)):
                    self._note(node, "rows", design, each.key, value)
        self.generic_visit(node)

    def _companion(self, node: nodes.Call, name: str | None) -> None:
        is_plain = name and re.fullmatch(r"[A-Za-z][\w-]*", name) and name not in (MAIN, "build")
        if not (name and is_plain and self._is_certain and name not in self.usage.companions):
            raise StudyError(
                f"{self._place(node)}: name each companion once, outside any `if`, as in "
                '`%% do companion("supplement")` for manuscript/supplement.tex'
            )
        self.usage.companions.append(name)
        self.read(f"{name}.tex", self._place(node))

    def _design(self, node: nodes.Node) -> str | None:
        """The design of the simulation whose rows an expression selects. Empty for any."""
        match node:
            case nodes.Name(name=name) if name in self._variables:
                return self._variables[name].design
            case nodes.Name(name="simulation"):
                return ""
            case nodes.Call(node=nodes.Getattr(node=rows, attr="where" | "one"), kwargs=wanted):
                named = [_constant(each.value) for each in wanted if each.key == "design"]
                design = self._design(rows)
                return named[0] if named and design is not None else design
        return None


def _constant(node: nodes.Node) -> str | None:
    return node.value if isinstance(node, nodes.Const) and isinstance(node.value, str) else None
