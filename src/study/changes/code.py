"""Which of the code that a step runs differs between two checkouts."""

import ast
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from study.build.fingerprint import SourceTree

# Their modules are loaded by name.
_PACKAGES = ("blockel.methods", "study.hard.designs")


class CodeChanges:
    """Compares syntax trees, as the workflow does, so a comment is never taken for a cause."""

    def __init__(self, old: Path, new: Path) -> None:
        self._trees = SourceTree(old / "src"), SourceTree(new / "src")
        self._pins = _pins(old), _pins(new)
        self._closure = cache(lambda *names: set().union(*(t.closure(*names) for t in self._trees)))
        self._stems = cache(self._modules_of)
        self._describe = cache(self._difference)

    def under(self, modules: Iterable[str], words: Iterable[str]) -> set[str]:
        """The changed files and packages that `modules` may run.

        Of the methods, and of the hard designs, those among `words` count, or else all.
        """
        names = sorted(modules)
        mentioned = {word.partition(".")[0].replace("-", "_") for word in words}
        for package in self._closure(*names).intersection(_PACKAGES):
            found = self._stems(package)
            names += sorted(f"{package}.{name}" for name in mentioned & found or found)
        reached = self._closure(*names)
        return set(filter(None, map(self._describe, reached)))

    def _modules_of(self, package: str) -> set[str]:
        pattern = package.replace(".", "/") + "/[!_]*.py"
        return {path.stem for tree in self._trees for path in tree.root.glob(pattern)}

    def _difference(self, name: str) -> str | None:
        old, new = (tree.path(name) for tree in self._trees)
        if not (path := new or old):
            was, now = (pins.get(name) for pins in self._pins)
            return f"package {name}: {was} -> {now}" if was != now else None
        file = path.relative_to(self._trees[bool(new)].root.parent).as_posix()
        if not (old and new):
            return f"code {file} ({'new' if new else 'removed'})"
        return f"code {file}" if _syntax(old) != _syntax(new) else None


def _syntax(path: Path) -> str:
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [statement for statement in body if not _is_docstring(statement)]
    return ast.dump(tree)


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _pins(checkout: Path) -> dict[str, str]:
    """The locked versions of each package. Some have one for each version of Python."""
    lock = checkout / "requirements.lock"
    text = lock.read_text(encoding="utf-8") if lock.exists() else ""
    pins: dict[str, str] = {}
    for package, version in re.findall(r"^([\w.-]+)==([\w.]+)", text, re.M):
        pins[package] = f"{pins[package]}, {version}" if package in pins else version
    return pins
