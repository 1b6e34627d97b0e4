"""Choose the reader for a file."""

import dataclasses
import os
import tempfile
from collections.abc import Collection
from pathlib import Path, PurePath

import pandas as pd

from blockel import limits
from blockel.errors import BlockelError, InputError
from blockel.tables import packed, typed
from blockel.tables.cells import tidy
from blockel.tables.delimited import read_delimited
from blockel.tables.encodings import check_encoding
from blockel.tables.missing import Declared, MissingCodes
from blockel.tables.r_data import read_r
from blockel.tables.request import Request
from blockel.tables.workbook import read_workbook
from blockel.wording import quote, warn

READERS = {
    ".dta": typed.read_stata,
    ".sas7bdat": typed.read_sas,
    ".xpt": typed.read_sas_transport,
    **dict.fromkeys([".sav", ".zsav"], typed.read_spss),
    ".por": typed.read_spss_portable,
    **dict.fromkeys([".parquet", ".pq"], typed.read_parquet),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], read_workbook),
    **dict.fromkeys([".rds", ".rda", ".rdata"], read_r),
}
WITH_SHEETS = (read_workbook, read_r, typed.read_sas_transport)
UNSUPPORTED = {".numbers", ".json", ".pkl"}
ARCHIVES = {".7z", ".rar", ".tar", ".tgz", ".zst", *packed.PACKED}
# How a real .xls starts, and markup. Many programs give that extension to tab-separated text.
NOT_DELIMITED = (b"\xd0\xcf", b"PK\x03", b"<", b"\x09\x00", b"\x09\x02", b"\x09\x04", b"\x09\x08")


def read_table(
    path: str | os.PathLike[str],
    *,
    ids: str | Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: Declared | None = None,
) -> pd.DataFrame:
    """Read delimited text, a workbook, or a Stata, SAS, SPSS, R or Parquet file.

    The extension gives the format, and any other file is taken for delimited text. The file
    may be packed as .gz, .bz2, .xz or .zip. The encoding, separator, decimal mark and header
    row are detected. A column that is not numeric beyond doubt stays text, for `blockel.fit`
    to question if the model uses it.

    Parameters
    ----------
    path : str or path
        The file.
    ids : str or collection of str
        Columns of identifiers or codes. They stay text if reading them as numbers could merge
        two of them, such as 1.1 and 1.10. Numbers with leading zeros stay text in any column.
    sheet : str, optional
        The worksheet, R data frame, member of a SAS transport file or file in a zip archive.
    encoding : str, optional
        The encoding of the file's text, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it open.
    missing : number, str, list of them, or dict, optional
        Codes that mean a missing value, such as ``[-99, "unknown"]`` for all columns but the
        `ids`, or ``{"age": 999}`` for single ones. In a dict, the key None stands for all.
        A date is written as "9999-12-31".

    Returns
    -------
    pandas.DataFrame
        Indexed by line of the file (or row, from 1), so that messages can point to it.
        ``attrs["labels"]`` has the labels that the file gives its columns.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("visits.csv").write_text("Trial 12\\n\\nid;dose\\n007;1,5\\n008;.\\n")
    >>> read_table("visits.csv")
           id  dose
    line
    4     007   1.5
    5     008   NaN
    >>> _ = Path("ages.csv").write_text("id,age\\n1,34\\n2,-99\\n")
    >>> read_table("ages.csv", missing=-99).age.tolist()
    [34.0, nan]
    """
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    name = quote(file.name or str(file))
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {quote(decimal)}.")
    if encoding is not None:
        check_encoding(encoding)
    if not os.path.exists(file):  # Path.exists fails on a name that is too long.
        raise InputError(f"There is no file {str(file)!r}.")
    if file.is_dir():
        raise InputError(f"{name} is a folder, not a file.")

    ids = [tidy(str(each)) for each in ([ids] if isinstance(ids, str) else ids)]
    request = Request(ids, sheet, encoding, decimal, MissingCodes.of(missing, ids))
    try:
        frame = _read_packed(file, request) if suffix in packed.PACKED else _read(file, request)
    except (BlockelError, MemoryError):
        raise
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from error
    except Exception as error:  # Each format's library has its own errors for a damaged file.
        raise InputError(f"{name} cannot be read as a {suffix or 'text'} file: {error}") from error
    request.missing.check_columns(list(frame.columns))
    for note in dict.fromkeys(request.notes):
        warn(note)
    return frame


def _read(file: Path, request: Request) -> pd.DataFrame:
    _check_format(file.name, request)
    suffix = file.suffix.lower()
    limits.enforce(file.stat().st_size, limits.FILE_BYTES, "Too many bytes in the file")
    with file.open("rb") as stream:
        misnamed = suffix == ".xls" and not stream.peek().startswith(NOT_DELIMITED)
        if suffix not in READERS or misnamed:
            return read_delimited(stream, request)
    return READERS[suffix](file, request)


def _read_packed(file: Path, request: Request) -> pd.DataFrame:
    with packed.unpack(file, request.sheet, {*READERS, ".csv", ".tsv"}) as (name, stream, sheet):
        request = dataclasses.replace(request, sheet=sheet)
        _check_format(name, request)
        suffix = PurePath(name).suffix.lower()
        if suffix not in READERS:
            return read_delimited(stream, request)
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, f"table{suffix}")
            with copy.open("wb") as target:
                target.writelines(packed.blocks(stream))
            return _read(copy, request)


def _check_format(name: str, request: Request) -> None:
    suffix = PurePath(name).suffix.lower()
    if suffix in UNSUPPORTED:
        raise InputError(
            f"{quote(name)}: {suffix} files cannot be read. Save the table as CSV or xlsx."
        )
    if suffix in ARCHIVES:
        raise InputError(f"{quote(name)} is an archive that cannot be opened. Unpack it first.")
    if request.sheet is not None and READERS.get(suffix) not in WITH_SHEETS:
        raise InputError(
            f"{quote(name)} is not an xlsx workbook or the like, so it has no sheet "
            f"{quote(request.sheet)}."
        )
