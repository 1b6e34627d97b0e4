"""Output files: checked before the work starts, and never left half written."""

import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from stat import S_IMODE
from typing import IO

from blockel.errors import InputError

OPEN_FILES = "/proc/self/fd"


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the path of a file, not a {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def check_target(
    path: str | os.PathLike[str], suffixes: tuple[str, ...] | None = (".html", ".htm")
) -> Path:
    """Insisting on the extension also keeps a slip from overwriting a data file."""
    target = as_path(path)
    problem = None
    if os.path.isdir(target):
        problem = "it is a folder"
    elif suffixes and target.suffix.lower() not in suffixes:
        problem = f"its name must end in {' or '.join(suffixes)}"
    elif _is_too_long(target):
        problem = "its name is too long"
    elif not os.path.isdir(target.parent):
        problem = f"there is no folder {str(target.parent)!r}"
    elif os.path.exists(target) and not os.path.isfile(target):
        problem = "it is not an ordinary file"
    elif not os.access(target if os.path.exists(target) else target.parent, os.W_OK):
        problem = "permission is denied"
    if problem:
        raise InputError(f"Cannot write {str(target)!r}: {problem}.")
    return target


def _is_too_long(target: Path) -> bool:
    try:
        os.stat(target)
    except OSError as error:
        return error.errno == errno.ENAMETOOLONG
    return False


def check_apart(targets: Iterable[Path | None], sources: Iterable[Path]) -> None:
    """Refuse an output that would replace an input, or another output."""
    taken = dict.fromkeys(sources, "the command reads it")
    for target in filter(None, targets):
        for other, problem in taken.items():
            if os.path.realpath(target) == os.path.realpath(other) or (
                target.exists() and os.path.exists(other) and target.samefile(other)
            ):
                raise InputError(f"Cannot write {str(target)!r}: {problem}.")
        taken[target] = "it is named for two outputs"


@contextmanager
def replacing(target: Path) -> Iterator[IO[bytes]]:
    """A new file, which takes the place and the permissions of `target` once it is whole."""
    resolved = Path(os.path.realpath(target))
    draft = resolved.with_name(f".blockel-{secrets.token_hex(8)}.tmp")
    try:
        nameless = _nameless_file(resolved.parent)
        with nameless or draft.open("xb") as file:
            if resolved.exists():
                os.chmod(file.fileno() if nameless else draft, S_IMODE(resolved.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
            if nameless:  # With a folder given, Python follows the link to the open file.
                os.link(f"{OPEN_FILES}/{file.fileno()}", draft, src_dir_fd=file.fileno())
        draft.replace(resolved)
    except OSError as error:
        raise InputError(f"Cannot write {str(target)!r}: {error.strerror}.") from error
    finally:
        draft.unlink(missing_ok=True)


def _nameless_file(folder: Path) -> IO[bytes] | None:
    """Linux has such files on most file systems. Even a killed process leaves nothing of one."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir(OPEN_FILES):
        with suppress(OSError):
            return open(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def write(target: Path, content: bytes) -> None:
    with replacing(target) as file:
        file.write(content)
