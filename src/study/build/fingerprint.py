"""Fingerprint the code that a step runs, so that it reruns only when that changes.

The code is found by following import statements; nothing is imported. A fingerprint covers
syntax trees, so comments, docstrings, layout and file times leave it alone.
"""

import sys
from collections.abc import Callable, Iterable
from functools import cache
from importlib import metadata
from pathlib import Path

from study.build.modules import DRAWING, Module, digest, read_module
from study.errors import StudyError

DRAWING_PACKAGE = "matplotlib"
# Optional readers of users' files. No step calls them, so having them changes no result.
FILE_READERS = frozenset({"pyarrow", "pyreadstat", "rdata"})


class SourceTree:
    """The packages in one folder."""

    def __init__(self, root: Path) -> None:
        # Nothing is kept where Snakemake has never run.
        self.root, self._kept = root, root.parent / ".snakemake/modules"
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
            self._modules[name] = read_module(name, path, self._kept) if path else None
        return self._modules[name]


def digest_files(paths: Iterable[Path | str]) -> str:
    """A hash of the names and the exact bytes of files."""
    return digest("\n".join(f"{path} {digest(Path(path).read_bytes())}" for path in sorted(paths)))


@cache
def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""
