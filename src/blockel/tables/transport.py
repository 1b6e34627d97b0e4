"""The members of a SAS transport file. pyreadstat would read a second one as rows of the first."""

import mmap
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from blockel.tables.request import choose_table

RECORD = 80
MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")


@contextmanager
def one_member(path: Path, wanted: str | None) -> Iterator[Path]:
    """A file that holds only the wanted member, or the only one."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        starts = [match.start() for match in MEMBER.finditer(content) if not match.start() % RECORD]
        members = {_name(content, a): slice(a, b) for a, b in pairwise([*starts, len(content)])}
        names = list(members)
        chosen = choose_table(wanted, names, names, "member") if names else None
        if chosen is None or len(starts) == 1:
            yield path
            return
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, path.name)
            copy.write_bytes(content[: starts[0]] + content[members[chosen]])
            yield copy


def _name(content: mmap.mmap, start: int) -> str:
    """It follows "SAS" in the member's third record."""
    length = 32 if b"MEMBV8" in content[start : start + RECORD] else 8
    return (
        content[start + 2 * RECORD + 8 : start + 2 * RECORD + 8 + length].decode("latin-1").strip()
    )
