"""Standard output, which may be closed, full or a pipe that nobody reads."""

import contextlib
import os
import sys
from collections.abc import Iterator

from blockel.errors import InputError


def show(text: str) -> None:
    if sys.stdout is None:
        raise InputError("Cannot write to standard output: it is closed.")
    try:
        sys.stdout.write(text)
        sys.stdout.flush()
    except OSError as error:
        with contextlib.suppress(OSError):  # Or Python fails again as it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"Cannot write to standard output: {error.strerror}.") from error


@contextlib.contextmanager
def showing(text: str) -> Iterator[None]:
    """Print at once, but report a failure only after the block has written its files."""
    failure = None
    try:
        show(f"{text}\n")
    except (BrokenPipeError, InputError) as error:
        failure = error
    yield
    if failure:
        raise failure


def tell(message: str) -> None:
    """On standard error. If that fails, there is nowhere left to say so."""
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"blockel: {message}", file=sys.stderr)
