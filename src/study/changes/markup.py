"""Mark the differences between two LaTeX documents, with latexdiff."""

import hashlib
import re
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from study.article.tex import GROUP, LINK, unlinked
from study.changes import tables
from study.errors import StudyError

_MARKS = Path(__file__).with_name("marks.tex")
_OPTIONS = [
    "--encoding=utf8",
    "--no-label",
    "--math-markup=whole",
    "--graphics-markup=none",
    "--disable-citation-markup",
    "--append-textcmd=source,unsupported",
    "--append-safecmd=nonresult,allowbreak,T,E",
]
_ATOM = re.compile(rf"\\ensuremath{GROUP}")
_WORD = re.compile(r"ATOM[0-9a-f]{16}")
_TABLE = re.compile(r"\\TABLE([a-j]+)(?:\{\})?")
_LETTERS = str.maketrans("0123456789", "abcdefghij")


def mark_up(old: str, new: str) -> str:
    """The new document, with what was removed in red and what was added in blue."""
    if not LINK.search(old):  # Without its anchors, a cell is known by its text on both sides.
        new = unlinked(new)
    before, after = ([match[0] for match in tables.TABLE.finditer(text)] for text in (old, new))
    partners = tables.partners(before, after)
    marked_tables = {
        _name(j): unlinked(tables.mark(before[partners[j]] if j in partners else "", table))
        for j, table in enumerate(after)
    }
    successors = {i: j for j, i in partners.items()}
    old = _set_tables_aside(old, [successors.get(i, len(after) + i) for i in range(len(before))])
    new = _set_tables_aside(new, list(range(len(after))))
    # Each number becomes one word, so that it is marked whole.
    atoms = {_word(atom): atom for text in (old, new) for atom in _ATOM.findall(text)}
    marked = _latexdiff(*(_ATOM.sub(lambda atom: _word(atom[0]), text) for text in (old, new)))
    # Removed commands stay behind as comments, which a table of many lines would break out of.
    marked = re.sub(r"%DIFDELCMD.*", "%", marked)
    marked = _WORD.sub(lambda word: atoms[word[0]], marked)
    return _TABLE.sub(lambda table: marked_tables.get(table[1], ""), marked)


def _set_tables_aside(document: str, numbers: list[int]) -> str:
    """Put a command in the place of each table. Partners get the same one."""
    names = map(_name, numbers)
    return unlinked(tables.TABLE.sub(lambda _: rf"\TABLE{next(names)}{{}}", document))


def _name(number: int) -> str:
    return str(number).translate(_LETTERS)


def _word(atom: str) -> str:
    return "ATOM" + hashlib.sha256(atom.encode()).hexdigest()[:16]


def _latexdiff(old: str, new: str) -> str:
    with TemporaryDirectory() as folder:
        for name, text in {"old.tex": old, "new.tex": new}.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        command = ["latexdiff", *_OPTIONS, f"--preamble={_MARKS}", "old.tex", "new.tex"]
        result = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    if result.returncode:
        raise StudyError(f"latexdiff failed: {result.stderr.strip()[-500:]}")
    return result.stdout
