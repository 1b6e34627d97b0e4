"""The container: a zip of one JSON document and the .npy files that it refers to."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from blockel.errors import InputError

DOCUMENT = "blockel-fit.json"
FORMAT = 2
NUMBER_KINDS = "biufcmM"
# The name of a zip's first entry starts at this byte.
_FIRST_NAME = 30


def write(file: IO[bytes], content: dict[str, Any]) -> None:
    """Write `content`, in which an array may stand for any JSON value."""
    arrays: dict[str, np.ndarray] = {}

    def refer(array: Any) -> dict[str, str]:
        if not isinstance(array, np.ndarray) or array.dtype.kind not in NUMBER_KINDS:
            raise TypeError(f"{type(array).__name__} is not plain data")
        arrays[name := f"arrays/{len(arrays)}.npy"] = array
        return {"npy": name}

    document = json.dumps({"format": FORMAT, **content}, default=refer, allow_nan=False, indent=1)
    # A bare ZipInfo has a fixed date, so the same fit gives the same bytes.
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(DOCUMENT), document)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name), "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asarray(array, order="C"), (1, 0), False)


def starts_like_one(path: Path) -> bool:
    """True also for a saved fit that has been cut short."""
    with path.open("rb") as file:
        start = file.read(_FIRST_NAME + len(DOCUMENT))
    return start.startswith(b"PK") and start.endswith(DOCUMENT.encode())


def read(path: Path) -> dict[str, Any]:
    """The document, with its arrays in place. The zip's checksums cover every byte that is used."""
    if not zipfile.is_zipfile(path):
        if starts_like_one(path):
            raise InputError("it is incomplete. Copy or save it again")
        raise InputError("it was not written by FitResult.save")
    with zipfile.ZipFile(path) as archive:
        if DOCUMENT not in archive.namelist():
            raise InputError("it was not written by FitResult.save")
        # So a small file cannot unpack to fill the memory.
        if sum(entry.file_size for entry in archive.infolist()) > os.path.getsize(path):
            raise InputError("it is damaged, or has been packed again with compression")
        document = archive.read(DOCUMENT)
        _check_format(json.loads(document)["format"])
        unread = set(archive.namelist())

        def resolve(record: dict[str, Any]) -> Any:
            if record.keys() != {"npy"}:
                return record
            if record["npy"] not in unread:
                raise ValueError(f"the array {record['npy']!r} is missing, or used twice")
            unread.remove(record["npy"])
            return _array(archive.read(record["npy"]))

        return json.loads(document, object_hook=resolve)


def _check_format(number: Any) -> None:
    if type(number) is not int or number < 1:
        raise ValueError("its format has no number")
    if number > FORMAT:
        raise InputError(
            f"it has format {number}, and this version of blockel reads formats up to {FORMAT}. "
            "Upgrade blockel"
        )


def _array(content: bytes) -> np.ndarray:
    """Unlike `numpy.load`, this never sets memory aside on the word of the header."""
    stream = io.BytesIO(content)
    np.lib.format.read_magic(stream)
    shape, by_columns, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in NUMBER_KINDS:
        raise ValueError("an array holds something other than numbers")
    values = np.frombuffer(content, dtype, offset=stream.tell())
    values = values.reshape(shape, order="F" if by_columns else "C")
    return values.astype(dtype.newbyteorder("="), order="C")
