"""Compressed files and zip archives."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any

from blockel import limits
from blockel.tables.request import choose_table

COMPRESSED: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
PACKED = {*COMPRESSED, ".zip"}
BLOCK_BYTES, KEPT_BYTES = 2**20, 2**28


@contextmanager
def unpack(
    path: Path, wanted: str | None, tables: Collection[str]
) -> Iterator[tuple[str, IO[bytes], str | None]]:
    """The packed file's name and content, and `wanted` unless that chose the file.

    `tables` are the extensions that mark data, as against the notes that come with them.
    """
    if path.suffix.lower() in COMPRESSED:
        with COMPRESSED[path.suffix.lower()](path) as stream:
            yield path.stem, stream, wanted
        return
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not _is_clutter(name)]
        likely = [name for name in names if PurePath(name).suffix.lower() in tables]
        likely = likely or [name for name in names if "readme" not in name.lower()]
        names_a_file = wanted in names or len(likely) > 1
        name = choose_table(wanted if names_a_file else None, names, likely, "packed file")
        with archive.open(name) as stream:
            yield name, stream, None if names_a_file else wanted


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The content piece by piece, since a small archive can hold more than any memory."""
    size = 0
    while block := stream.read(BLOCK_BYTES):
        size += len(block)
        limits.enforce(size, limits.FILE_BYTES, "Too many bytes in the file")
        yield block


def load(stream: IO[bytes], inspect: Callable[[bytes], None] = lambda block: None) -> bytes:
    """The whole content. Much of it is kept only after `inspect` has passed every block."""
    kept: io.BytesIO | None = io.BytesIO()
    size = 0
    for block in blocks(stream):
        inspect(block)
        size += len(block)
        if size > KEPT_BYTES and stream.seekable():
            kept = None
        if kept is not None:
            kept.write(block)
    if kept is not None:
        return kept.getvalue()
    stream.seek(0)
    return stream.read(size)


def _is_clutter(name: str) -> bool:
    """Folders, and what macOS and Office leave beside a file."""
    return name.endswith("/") or PurePath(name).name.startswith((".", "~$")) or "__MACOSX" in name
