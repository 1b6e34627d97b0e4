"""Name a full disk, which otherwise shows as a fault of whatever was being written."""

import shutil
from pathlib import Path

from study.errors import StudyError

_LEAST_MEGABYTES = 20


def require_room(folder: Path, megabytes: int = _LEAST_MEGABYTES) -> None:
    """Raise StudyError unless so much is free on the disk that holds `folder`, or would."""
    there = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if (free := shutil.disk_usage(there).free // 10**6) < megabytes:
        raise StudyError(
            f"The disk that holds {folder} is full: {free} MB are free, and at least {megabytes} "
            "are needed. Make room and run again; finished results are kept."
        )
