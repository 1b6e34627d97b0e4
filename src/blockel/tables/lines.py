"""The lines of delimited text, and how many cells each holds. pandas does not tell."""

import csv
import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from blockel import limits
from blockel.cores import on_threads
from blockel.errors import InputError

NEWLINE, QUOTE = ord("\n"), ord('"')
# Small enough to stay in the processor's cache.
MEASURED_BYTES = 2**20

Counts = NDArray[np.intp]
_LIMIT_LOCK = threading.Lock()


def whole_lines(content: bytes, start: int, size: int) -> list[slice]:
    """The content from `start` on, in pieces that end with the first line end after `size`."""
    edges = [start]
    while 0 < (edge := content.find(b"\n", edges[-1] + size) + 1) < len(content):
        edges.append(edge)
    return [slice(*ends) for ends in pairwise([*edges, len(content)])]


class Tally:
    """Counts lines and cells as a file comes, so that too many are refused before they are kept."""

    def __init__(self, spare_lines: int) -> None:
        self._spare = spare_lines  # For titles and notes.
        self._lines = self._cells = self._width = self._separator = 0

    def add(self, block: bytes) -> None:
        data = np.frombuffer(block, np.uint8)
        if not self._width:
            first = re.sub(rb'"[^"]*"', b"", block).splitlines()[: self._spare] or [b""]
            usual = {
                mark: int(np.median([line.count(mark) for line in first])) for mark in b"\t;|,"
            }
            self._separator = max(usual, key=usual.__getitem__)
            self._width = usual[self._separator] + 1
        lines = int(np.count_nonzero(data == NEWLINE)) or block.count(b"\r")
        self._lines += lines
        self._cells += lines + int(np.count_nonzero(data == self._separator))
        if self._lines > limits.ROWS + self._spare:
            raise InputError(f"Too many rows in the file: the limit is {limits.ROWS:,}.")
        # Blank lines inflate one count, and quoted separators the other. The header is no row.
        if min(self._cells, self._lines * self._width) > limits.FILE_CELLS + self._width:
            raise InputError(
                f"Too many cells in the file: the limit is {limits.FILE_CELLS:,}. "
                "Save a copy with only the model's columns."
            )


def row_reader(stream: IO[bytes], separator: str) -> Any:
    return csv.reader(map(bytes.decode, stream), delimiter=separator, skipinitialspace=True)


@contextmanager
def cells_of_any_length() -> Iterator[None]:
    with _LIMIT_LOCK:  # The limit belongs to the process.
        before = csv.field_size_limit(2**31 - 1)
        try:
            yield
        finally:
            csv.field_size_limit(before)


def measure_rows(content: bytes, separator: str) -> Counts:
    """For each line, the cells of the row that starts there, or zero. The last has a line end."""
    pieces = whole_lines(content, 0, MEASURED_BYTES)
    outlines = on_threads(partial(_outline, content, ord(separator)), pieces)
    widths, is_quoted = map(np.concatenate, zip(*outlines, strict=True))
    if is_quoted.any():
        starts = np.append(0, np.flatnonzero(np.frombuffer(content, np.uint8) == NEWLINE) + 1)
        usual = max(int(np.median(widths)), 2)
        stream = io.BytesIO(content + b"\n")  # Only an open quote reaches the extra line.
        reader = row_reader(stream, separator)
        for line in np.flatnonzero(is_quoted).tolist():
            if not widths[line]:
                continue
            stream.seek(starts[line])
            before = reader.line_num
            row = next(reader)
            end = line + reader.line_num - before
            if end > line + 1 and (end > len(widths) or _holds_a_row(row, separator, usual)):
                raise InputError(
                    f'Line {line + 1} opens a quotation mark (") and does not close it.'
                )
            widths[line], widths[line + 1 : end] = len(row), 0
    return widths


def _outline(content: bytes, separator: int, piece: slice) -> tuple[Counts, NDArray[np.bool_]]:
    """Each line's cells if quotes meant nothing, and whether they may hide a cell's end."""
    data = np.frombuffer(content, np.uint8)[piece]
    ends = np.flatnonzero(data == NEWLINE)
    ends_cell, is_quoted = data == separator, np.zeros(len(ends), bool)
    ends_cell[ends] = True
    last_cells = _count_before(ends_cell, ends)
    if content.find(QUOTE, piece.start, piece.stop) >= 0:
        quotes_in_cell = np.bincount(_count_before(ends_cell, np.flatnonzero(data == QUOTE)))
        is_quoted[np.searchsorted(last_cells, np.flatnonzero(quotes_in_cell & 1))] = True
    return np.diff(last_cells, prepend=-1), is_quoted


def _count_before(flags: NDArray[np.bool_], places: Counts) -> Counts:
    """As a cumulative sum that leaves out the place itself, but 64 flags at a time."""
    packed = np.packbits(flags, bitorder="little")
    words = np.append(packed, np.zeros(-len(packed) % 8, np.uint8)).view("<u8")
    word, bit = places >> 6, (places & 63).astype(np.uint64)
    through_word = np.cumsum(np.bitwise_count(words), dtype=np.intp)
    return through_word[word] - np.bitwise_count(words[word] >> bit)


def _holds_a_row(row: list[str], separator: str, width: int) -> bool:
    """A cell may span lines, but one that holds a whole row comes from a stray quote."""
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(separator) >= width - 1 for line in later_lines)
