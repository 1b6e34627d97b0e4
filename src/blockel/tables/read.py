"""Choose the reader for a file."""

import os
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from blockel.errors import BlockelError, InputError
from blockel.tables import delimited, typed, workbook
from blockel.tables.grid import frame_from_rows
from blockel.wording import quote, warn

TYPED_READERS = {
    ".dta": typed.read_stata,
    ".sas7bdat": typed.read_sas,
    ".xpt": typed.read_sas_transport,
    ".sav": typed.read_spss,
    ".zsav": typed.read_spss,
    ".parquet": typed.read_parquet,
    ".pq": typed.read_parquet,
}
WORKBOOKS = {".xlsx", ".xlsm"}
UNSUPPORTED = {".xls", ".xlsb", ".ods", ".numbers", ".rds", ".rda", ".rdata", ".json", ".pkl"}
ARCHIVES = {".zip", ".gz", ".bz2", ".xz", ".7z"}


def read_table(
    path: str | os.PathLike[str],
    *,
    ids: str | Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Stata, SAS, SPSS or Parquet file.

    The extension gives the format, and any other file is taken for delimited text. The
    encoding, separator, decimal mark and header row are detected. A column that is not
    numeric beyond doubt stays text, for `blockel.fit` to question if the model uses it.

    Parameters
    ----------
    path : str or path
        The file.
    ids : str or collection of str
        Columns of identifiers. They stay text if reading them as numbers would merge two of
        them, such as 1.1 and 1.10. Numbers with leading zeros stay text in any column.
    sheet : str, optional
        The worksheet, where a workbook holds several tables.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark, where the file leaves it open.

    Returns
    -------
    pandas.DataFrame
        Indexed by line of the file (or row, from 1), so that messages can point to it.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("visits.csv").write_text("Trial 12\\n\\nid;dose\\n007;1,5\\n008;.\\n")
    >>> read_table("visits.csv")
           id  dose
    line
    4     007   1.5
    5     008   NaN
    """
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    name = quote(file.name or str(file))
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark must be '.' or ',', not {quote(decimal)}.")
    if not file.exists():
        raise InputError(f"There is no file {str(file)!r}.")
    if file.is_dir():
        raise InputError(f"{name} is a folder, not a file.")
    if suffix in UNSUPPORTED:
        raise InputError(f"{name}: {suffix} files cannot be read. Save the table as CSV or xlsx.")
    if suffix in ARCHIVES:
        raise InputError(f"{name} is compressed. Unpack it first.")
    if sheet is not None and suffix not in WORKBOOKS:
        raise InputError(f"{name} is not an xlsx workbook, so it has no sheet {quote(sheet)}.")

    notes: list[str] = []
    ids = [ids] if isinstance(ids, str) else ids
    try:
        if suffix in TYPED_READERS:
            frame = TYPED_READERS[suffix](file)
        elif suffix in WORKBOOKS:
            frame = frame_from_rows(workbook.read_rows(file, sheet), None, ids, decimal, notes)
            frame.index.name = "row"
        else:
            rows, separator = delimited.read_rows(file.read_bytes(), encoding, notes)
            frame = frame_from_rows(rows, separator, ids, decimal, notes)
    except (BlockelError, MemoryError):
        raise
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from error
    except Exception as error:  # Each format's library has its own errors for a damaged file.
        raise InputError(f"{name} cannot be read as a {suffix or 'text'} file: {error}") from error
    for note in notes:
        warn(note)
    return frame
