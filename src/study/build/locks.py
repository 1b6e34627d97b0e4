"""Keep two runs out of one results folder.

Snakemake's own lock is a file that a killed run leaves behind. These locks belong to a process:
the system releases them when it ends, however it ends, and never before.
"""

import fcntl
import sys
from pathlib import Path
from typing import IO

from study.errors import StudyError

RUN_LOCK = ".run.lock"
JOBS_LOCK = ".jobs.lock"


def claim(results: Path) -> IO[str]:
    """Claim a results folder for as long as the returned file stays open."""
    results.mkdir(parents=True, exist_ok=True)
    lock = (results / RUN_LOCK).open("a")
    if not _try_lock(lock):
        lock.close()
        raise StudyError(f"Another run is writing to {results}. Wait for it to end, or stop it.")
    # Jobs can outlive a Snakemake that was killed, and would write over those of this run.
    with (results / JOBS_LOCK).open("a") as jobs:
        if not _try_lock(jobs):
            print("Waiting for the jobs of an interrupted run to end.", file=sys.stderr)
            fcntl.flock(jobs, fcntl.LOCK_EX)
    return lock


def announce_job(results: Path) -> IO[str]:
    """Mark a job as alive for as long as the returned file stays open."""
    lock = (results / JOBS_LOCK).open("a+")
    fcntl.flock(lock, fcntl.LOCK_SH)
    return lock


def _try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
