"""Start `blockel-paper`, whose code belongs to a checkout and is not installed with the library."""

import os
import subprocess
import sys
from pathlib import Path

from blockel.cli.entry import BAD_INPUT

_NEEDS = """\
It works on a checkout of the blockel repository, which holds the paper's code and numbers.
Clone the repository, install what the paper needs there with `./run setup` or
`pip install ".[paper]"`, and run blockel-paper from the top of the checkout."""

_HELP = f"""\
usage: blockel-paper [-h] COMMAND ...

Trace and check the numbers of the blockel manuscript. The commands are pdf, spot-check, trace,
verify, recompute, diff and update; in a checkout, --help describes each.

{_NEEDS}"""


def main() -> int:
    """Hand over to the checkout's own code, and return its exit status."""
    words, source = sys.argv[1:], _checkout_source()
    if source is None:
        if {"-h", "--help"} & set(words):
            print(_HELP)
            return 0
        print(f"blockel-paper: {Path.cwd()} is no checkout.\n{_NEEDS}", file=sys.stderr)
        return BAD_INPUT
    # A new process, so that the checkout's library runs too, and not the installed copy.
    command = [sys.executable, "-P", "-m", "study", *words]
    places = os.pathsep.join(filter(None, [str(source), os.getenv("PYTHONPATH")]))
    environment = {**os.environ, "PYTHONPATH": places}
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    return subprocess.call(command, env=environment)


def _checkout_source() -> Path | None:
    """The `src` folder of the working directory or, for an editable install, of its checkout."""
    for source in (Path.cwd() / "src", Path(__file__).parents[2]):
        marks = ("study/cli.py", "blockel/__init__.py", "../Snakefile")
        if all((source / mark).is_file() for mark in marks):
            return source
    return None
