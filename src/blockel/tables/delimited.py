"""Delimited text: the encoding, the separator and the rows."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from blockel.errors import InputError
from blockel.tables.grid import SAMPLE_ROWS, Row
from blockel.wording import quote

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# In order of preference: decimal commas can make a comma look as regular as the separator.
SEPARATORS = ("\t", ";", "|", ",")


def read_rows(content: bytes, encoding: str | None, notes: list[str]) -> tuple[Iterator[Row], str]:
    """Split a file's content into numbered rows. Also returns the separator."""
    marked = (name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = next(marked, None) or encoding or _detect_encoding(content, notes)
    try:
        lines = io.TextIOWrapper(io.BytesIO(content), encoding=encoding, newline="")
    except LookupError:
        raise InputError(f"There is no text encoding called {quote(encoding)}.") from None
    sample = list(itertools.islice(lines, SAMPLE_ROWS))
    declared = re.match(r'"?sep=(.)"?\s*$', sample[0]) if sample else None
    if declared:
        sample[0] = "\n"
    separator = declared[1] if declared else _detect_separator(sample)
    return _split(itertools.chain(sample, lines), separator), separator


def _detect_encoding(content: bytes, notes: list[str]) -> str:
    start = content[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and start.count(0) < 0.55 * len(start):
            return encoding
    if b"\0" in start:
        raise InputError("The file is not text: it has zero bytes. Is its extension right?")
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    damaged = content.decode("utf-8", "replace")
    if len(re.findall(r"[^\0-\x7f\ufffd]", damaged)) > 4 * damaged.count("\ufffd"):
        line = damaged.count("\n", 0, damaged.index("\ufffd")) + 1
        raise InputError(f"The file is UTF-8, but line {line} is not. Type that line again.")

    from charset_normalizer import from_bytes

    # A few accents cannot tell the Latin code pages apart, so the commonest has priority.
    # Other scripts show themselves by runs of high bytes.
    encoding = "cp1252"
    words = dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", content[:1_000_000]))
    if re.search(rb"[\x80-\xff]{4}", content) or not _decodes(content, encoding):
        match = from_bytes(b" ".join(words)).best()
        encoding = match.encoding if match and _decodes(content, match.encoding) else "latin-1"
    example = (
        f", which gives {quote(next(iter(words)).decode(encoding, 'replace'))}" if words else ""
    )
    notes.append(
        f"The file is not UTF-8 and was read as {encoding}{example}. "
        "If that is wrong, name the encoding (--encoding)."
    )
    return encoding


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _detect_separator(sample: list[str]) -> str:
    """The separator that gives the most lines the same number of fields."""

    def regular_lines(separator: str) -> int:
        widths = Counter(len(next(_reader([line], separator), [])) for line in sample)
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(SEPARATORS, key=regular_lines)
    return " " if regular_lines(" ") > 2 * regular_lines(best) else best


def _reader(lines: Iterable[str], separator: str) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = _reader(lines, separator)
    line = 1
    width = 2
    try:
        for cells in reader:
            # A cell may span lines, but one that holds a whole row comes from a stray quote.
            if reader.line_num > line and _holds_a_row(cells, separator, width):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
            width = max(width, len(cells))
    except csv.Error:
        raise InputError(f'Line {line} opens a quotation mark (") and does not close it.') from None


def _holds_a_row(cells: list[str], separator: str, width: int) -> bool:
    later_lines = (line for cell in cells for line in cell.splitlines()[1:])
    return any(line.count(separator) >= width - 1 for line in later_lines)
