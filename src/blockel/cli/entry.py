"""Where the command starts, and how each kind of failure becomes an exit status."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import blockel
from blockel.cli.arguments import attach_codes, build_parser
from blockel.cli.terminal import tell
from blockel.errors import BlockelWarning, FitError, InputError

FIT_FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = build_parser()
    arguments = parser.parse_args(attach_codes(words))
    if arguments.version:
        print(f"blockel {blockel.__version__}")
        return 0
    if arguments.command is None:
        parser.print_help(sys.stderr)
        return BAD_INPUT
    if hasattr(sys.stdout, "reconfigure"):  # A name may be beyond the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", BlockelWarning)
            warnings.showwarning = _show_warning
            _run(arguments, words)
    except InputError as error:
        return _fail(error, BAD_INPUT)
    except FitError as error:
        return _fail(error, FIT_FAILED)
    except MemoryError:
        return _fail("There is not enough memory for these data and this model.", FIT_FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted.", INTERRUPTED)
    except BrokenPipeError:
        return PIPE_CLOSED
    return 0


def _run(arguments: argparse.Namespace, words: list[str]) -> None:
    if arguments.command == "fit":
        from blockel.cli.fit import run_fit

        run_fit(arguments, words)
    elif arguments.command == "predict":
        from blockel.cli.predict import run_predict

        run_predict(arguments)
    else:
        from blockel.cli.compare import run_compare

        run_compare(arguments)


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    tell(f"warning: {message}")


def _fail(message: object, status: int) -> int:
    tell(f"error: {message}")
    return status
