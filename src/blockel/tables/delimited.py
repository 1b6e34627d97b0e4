"""Delimited text, split by pandas' parser."""

import io
import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import IO, Any

import numpy as np
import pandas as pd

from blockel import limits
from blockel.cores import on_threads
from blockel.errors import InputError
from blockel.tables import cells
from blockel.tables.columns import Column, Measurements, Texts, column_of_bytes
from blockel.tables.encodings import as_utf8
from blockel.tables.grid import SAMPLE_ROWS, Grid, Row, find_header, frame_from_grid
from blockel.tables.lines import (
    Counts,
    Tally,
    cells_of_any_length,
    measure_rows,
    row_reader,
    whole_lines,
)
from blockel.tables.marks import MEASUREMENT
from blockel.tables.packed import load
from blockel.tables.request import Request
from blockel.tables.separators import BLANKS, detect_separator
from blockel.wording import counted, listing

# The sample of a very wide table ends early.
SAMPLE_BYTES, FEWEST_SAMPLE_ROWS = 500_000, 20
PIECE_BYTES = 12_000_000


def read_delimited(file: IO[bytes], request: Request) -> pd.DataFrame:
    content = as_utf8(load(file, Tally(SAMPLE_ROWS).add), request.encoding, request.notes)
    content, separator = _standardise(content)
    with cells_of_any_length():
        widths = measure_rows(content, separator)
        sample = _sample(content, separator)
    rows_are_lines = bool(widths.all())
    start, names = find_header(sample)
    first_rows = [row for _, row in sample[start + 1 :]]
    if _has_row_names(names, first_rows):
        names = ["", *names]
    widths = widths[sample[start][0] :]
    lines = np.flatnonzero(widths)
    if not len(lines):
        raise InputError("The file has column names but no rows of data.")
    lines += sample[start][0] + 1
    widths = widths if rows_are_lines else widths[widths > 0]
    width = max(len(names), int(widths.max()))
    limits.enforce_table_size(max(int((widths > 1).sum()) - SAMPLE_ROWS, 0), width)

    padded = names + [""] * (width - len(names))
    mark, kinds = _choose_kinds(padded, first_rows, separator, request.ids)
    columns = _split(content, _pieces(content, lines[0], rows_are_lines), separator, mark, kinds)
    _check_widths(columns, len(names), lines, widths, request.notes)
    grid = Grid(names, columns[: len(names)], pd.Index(lines, name="line", copy=False), separator)
    return frame_from_grid(grid, request)


def _standardise(content: bytes) -> tuple[bytes, str]:
    """Content with one kind of line end and one separator, and that separator."""
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if content.endswith((b"\x1a", b"\0")):  # DOS's end of file, or padding.
        content = content.rstrip(b"\x1a\0")
    if b"\0" in content:  # pandas would end the cell there.
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise InputError(f"The file is not text: line {line} has a zero byte.")
    if not content.endswith(b"\n"):
        content += b"\n"
    if declared := re.match(rb'"?sep=([\t -~])"?[ \t]*(?=\n)', content):
        content, separator = content[declared.end() :], declared[1].decode()
    else:
        separator = detect_separator([line.rstrip("\n") for line in _first_lines(content)])
    if separator == BLANKS:
        content = content.replace(b"\t", b" ")
        while b"  " in content:
            content = content.replace(b"  ", b" ")
        content = content.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
    return content, separator


def _first_lines(content: bytes) -> Iterator[str]:
    stream, count = io.BytesIO(content), 0
    for line in stream:
        yield line.decode()
        count += bool(line.strip())
        if _is_enough(count, stream):
            return


def _sample(content: bytes, separator: str) -> list[Row]:
    """The first rows that are not empty."""
    stream = io.BytesIO(content)
    reader = row_reader(stream, separator)
    rows, line = [], 1
    for row in reader:
        if cells.tidy("".join(row)):
            rows.append((line, row))
        line = reader.line_num + 1
        if _is_enough(len(rows), stream):
            break
    return rows


def _is_enough(rows: int, stream: IO[bytes]) -> bool:
    return rows >= (FEWEST_SAMPLE_ROWS if stream.tell() > SAMPLE_BYTES else SAMPLE_ROWS)


def _has_row_names(names: list[str], rows: list[list[str]]) -> bool:
    """R's write.table starts each row with a unique name, and gives those no heading."""
    one_longer = all(len(row) == len(names) + 1 for row in rows)
    return one_longer and any(row[-1] for row in rows) and len({r[0] for r in rows}) == len(rows)


def _choose_kinds(
    names: list[str], rows: list[list[str]], separator: str, ids: Collection[str]
) -> tuple[str, list[str]]:
    """The decimal mark for pandas, and a type for each column, from the first rows.

    pandas converts only measurements, whose spelling cannot matter. The rest stay text, as bytes
    of a fixed width where they are short: Python's strings would double the time.
    """
    measured: dict[str, list[int]] = {mark: [] for mark in MEASUREMENT if mark != separator}
    kinds = []
    for j, name in enumerate(names):
        texts = [row[j] for row in rows if j < len(row)]
        text = "\n".join(map(str.strip, texts))
        for mark, positions in measured.items():
            usual = text.count(mark) > len(rows) / 2
            if usual and name not in ids and MEASUREMENT[mark].search(text):
                positions.append(j)
        longest = max((len(each.encode()) for each in texts), default=0)
        kinds.append("S8" if longest < 4 else "S16" if longest < 13 else "object")
    mark = max(measured, key=lambda each: len(measured[each]))
    for j in measured[mark]:
        kinds[j] = "float"
    return mark, kinds


def _pieces(content: bytes, first_line: int, rows_are_lines: bool) -> list[slice]:
    """The lines from `first_line` on, in pieces that can be parsed side by side."""
    stream = io.BytesIO(content)
    start = sum(len(stream.readline()) for _ in range(first_line - 1))
    return whole_lines(content, start, PIECE_BYTES if rows_are_lines else len(content))


def _split(
    content: bytes, pieces: list[slice], separator: str, mark: str, kinds: list[str]
) -> list[Column]:
    """Each column is read in the cheapest type, and again as text if it does not fit that."""
    header = separator.join(f"c{j}" for j in range(len(kinds))).encode() + b"\n"

    def parse_piece(piece: slice, **options: Any) -> list[np.ndarray]:
        frame = pd.read_csv(
            _Joined(header, memoryview(content)[piece]),
            sep=separator,
            decimal=mark,
            skipinitialspace=content.find(b" ", piece.start, piece.stop) >= 0,  # It is slow.
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,  # Or it warns where a column's type changes.
            **options,
        )
        return [column.to_numpy() for _, column in frame.items()]

    def parse(**options: Any) -> list[tuple[np.ndarray, ...]]:
        return list(zip(*on_threads(partial(parse_piece, **options), pieces), strict=True))

    parts = parse(
        dtype={f"c{j}": kind for j, kind in enumerate(kinds) if kind != "float"},
        na_values={f"c{j}": cells.MISSING for j, kind in enumerate(kinds) if kind == "float"},
    )

    def convert(j: int) -> Column | None:
        # NumPy would turn a piece of True and False into numbers.
        own, parts[j] = [p.astype(object) if p.dtype == bool else p for p in parts[j]], ()
        return _as_column(np.concatenate(own), kinds[j], mark)

    slowest_first = sorted(range(len(kinds)), key=lambda j: kinds[j] == "float")
    converted = on_threads(convert, slowest_first, 1 if len(pieces) == 1 else None)
    columns = dict(sorted(zip(slowest_first, converted, strict=True)))
    if failed := [j for j, column in columns.items() if column is None]:
        texts = (Texts.of(np.concatenate(each)) for each in parse(usecols=failed, dtype=object))
        columns |= zip(failed, texts, strict=True)
    return [column for column in columns.values() if column is not None]


class _Joined(io.IOBase):
    """A file of a header and some lines, with no copy of the whole."""

    def __init__(self, header: bytes, lines: memoryview) -> None:
        self._left = [memoryview(header), lines]

    def read(self, size: int = -1) -> bytes:
        which = 0 if len(self._left[0]) else 1
        taken = self._left[which][: size if size >= 0 else None]
        self._left[which] = self._left[which][len(taken) :]
        return taken.tobytes()


def _as_column(values: np.ndarray, kind: str, mark: str) -> Column | None:
    if kind == "float":
        return Measurements(values, mark) if values.dtype == float else None
    if kind == "object":
        return Texts.of(values)
    values = np.ascontiguousarray(values, dtype=kind)
    may_be_cut = values.view(np.uint8)[values.itemsize - 1 :: values.itemsize].any()
    return None if may_be_cut else column_of_bytes(values)


def _check_widths(
    columns: list[Column], width: int, lines: Counts, widths: Counts, notes: list[str]
) -> None:
    if len(columns) > width:
        too_long = np.logical_or.reduce([column.filled() for column in columns[width:]])
        if too_long.any():
            row = too_long.argmax()
            raise InputError(
                f"Line {lines[row]} has {widths[row]} cells, but the header has {width}. "
                "Does a value contain the separator without being in quotes?"
            )
    rows = np.flatnonzero((widths > 1) & (widths < width))
    short = lines[rows[np.logical_or.reduce([column.take(rows).filled() for column in columns])]]
    if len(short):
        notes.append(
            f"Fewer cells than the header in {counted(len(short), 'line')} ({listing(short, 3)}); "
            "the last columns were taken to be missing there."
        )
