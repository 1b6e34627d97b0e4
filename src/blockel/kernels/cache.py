"""Where compiled kernels are kept.

numba checks only the file that defines a function, so a caller would keep an old callee from
another file. Here the folder is named by the content of every kernel file instead.
"""

import atexit
import hashlib
import shutil
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache

from blockel.cache_folder import writable_cache_folder
from blockel.kernels.target import target

# hatch_build.py puts a copy of `folder` here, in a wheel only.
SHIPPED = Path(__file__).with_name("compiled")


@cache
def folder() -> Path:
    """A writable folder for this version of the kernels, on this class of processor."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    system = llvmlite.binding.get_process_triple(), sys.implementation.cache_tag
    digest.update(repr((numba.__version__, system, target())).encode())
    name = digest.hexdigest()[:16]
    if kept := writable_cache_folder(name):
        return kept
    path = Path(tempfile.mkdtemp(prefix="blockel-")) / name
    path.mkdir()
    atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
    return path


def marker() -> Path:
    """The file whose presence says that the cache is complete."""
    return folder() / "complete"


def is_compiled() -> bool:
    """Whether a fit can start without compiling."""
    return marker().exists() or shipped().is_dir()


def shipped() -> Path:
    """Where the package holds the content of `folder`, if it was built on a like system."""
    return SHIPPED / folder().name


class KernelCache(FunctionCache):
    """numba's cache, which would otherwise load only code compiled for this very processor."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Once nothing is left to compile, load the machine code alone.

        Setting up the compiler, and reading the copy that it would link to, take most of the time.
        """
        if marker().exists():
            # These are numba's internals. Should they change, its own way still works.
            with suppress(AttributeError, OSError, TypeError, ValueError):
                key = self._index_key(signature, context.codegen())
                (name, kind, (code, _)), description, *rest = self._cache_file.load(key)
                # All that loading takes from the copy is the name of the function for Python.
                entry = description.llvm_cpython_wrapper_name
                names = llvmlite.binding.parse_assembly(f'define void @"{entry}"() {{ ret void }}')
                library = name, kind, (code, names.as_bitcode())
                loaded = self._impl.rebuild(context, (library, description, *rest))
                if loaded.library.get_pointer_to_function(entry):
                    return loaded
        return super().load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        key = super()._index_key(signature, codegen)
        portable = (key[0], (key[1][0], *target()), *key[2:])
        return portable if portable in self._cache_file._load_index() else key


class Locator:
    """Points numba at `folder`; see NUMBA_CACHE_LOCATOR_CLASSES in numba's reference."""

    @classmethod
    def from_function(cls, function: object, file: str) -> "Locator":
        return cls()

    def ensure_cache_path(self) -> None:
        folder().mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(folder())

    def get_source_stamp(self) -> str:
        return folder().name

    def get_disambiguator(self) -> str:
        return "0"
