"""The `blockel-paper` command: trace, verify, compare and update the manuscript's numbers."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from study.article import numbers as numbers_file
from study.build.verdict import judge, ship
from study.errors import StudyError
from study.trace import trace
from study.verification import expected
from study.verification.compare import Report

_EXAMPLES = """\
examples, from the top of the checkout:
  blockel-paper trace coefficients/profile-bel/independence/trt:lower
  blockel-paper trace -0.525
  blockel-paper recompute coefficients/profile-bel/independence/trt:lower
  blockel-paper recompute --family poisson --n 100 --rho 0.3 --kappa 0.3
  blockel-paper spot-check 5
  blockel-paper diff HEAD~3

exit status: 0 if all agrees, 1 if something moved or could not be verified, 2 for bad input"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments, report = _parser().parse_args(argv), None
    try:
        report = arguments.run(arguments)
        print(report.text, flush=True)
    except StudyError as error:
        print(f"blockel-paper: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        if isinstance(error, BrokenPipeError):  # A pager has closed; keep Python quiet at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0 if report and report.passed else 1
        print(f"blockel-paper: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        remedy = 'Run `./run setup` and use .venv, or `pip install ".[paper]"`.'
        print(f"blockel-paper: {error.name} is not installed. {remedy}", file=sys.stderr)
        return 2
    return 0 if report.passed else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="blockel-paper",
        description="Trace and check the numbers of the blockel manuscript.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for run in (_pdf, _spot_check, _trace, _verify, _recompute, _diff, _update):
        command = commands.add_parser(
            run.__name__[1:].replace("_", "-"),
            help=run.__doc__,
            description=run.__doc__,
            allow_abbrev=run is not _diff,
        )
        command.add_argument("--name", default="full", help="the configuration (default: full)")
        command.set_defaults(run=run)

    quoting = commands.add_parser("quote", help=_quote.__doc__, description=_quote.__doc__)
    quoting.set_defaults(run=_quote)

    tracing = commands.choices["trace"]
    tracing.add_argument("query", help="a key, a number as printed, or some words of a key")
    tracing.add_argument("--all", action="store_true", help="show the chain of every match")

    cell = commands.choices["recompute"]
    cell.add_argument("key", nargs="?", help="as for trace; or name a cell with the options")
    cell.add_argument("--design", help="one of the main study, or a hard one (default: main)")
    cell.add_argument("--family", help="gaussian, bernoulli or poisson")
    cell.add_argument("--n", type=int, help="the number of subjects")
    cell.add_argument("--rho", type=float, help="the latent correlation")
    cell.add_argument("--kappa", type=float, help="the covariates' correlation")
    cell.add_argument("--method", action="append", help="only this method; may be repeated")

    sample = commands.choices["spot-check"]
    sample.add_argument("minutes", nargs="?", type=float, default=2.0, help="(default: 2)")
    sample.add_argument("--seed", type=int, help="to draw an earlier sample again")

    change = commands.choices["diff"]
    change.add_argument("revision", nargs="?", help="a commit (default: the shipped paper)")
    change.add_argument("--configfile", nargs="+", default=[], help="as for ./run; sets the name")
    change.add_argument(
        "--rebuild", action="store_true", help="build the revision, even if it ships a paper"
    )
    change.add_argument("--cores", default="all", help="for the workflow (default: all)")
    return parser


def _result(arguments: argparse.Namespace, file: str) -> Path:
    return Path("results") / arguments.name / file


def _trace(arguments: argparse.Namespace) -> Report:
    """Show where a number came from."""
    path = _result(arguments, "numbers.json")
    shipped = Path(expected.EXPECTED) / arguments.name / "numbers.json"
    if not path.exists() and shipped.exists():
        print(f"{path} is not built; tracing {shipped}.", file=sys.stderr)
        path = shipped
    return Report(trace(numbers_file.read(path), arguments.query, arguments.all), passed=True)


def _verify(arguments: argparse.Namespace) -> Report:
    """Compare the last build with data/expected/, without building."""
    path = _result(arguments, "numbers.json")
    return judge(numbers_file.read(path)["configuration"], path)


def _pdf(arguments: argparse.Namespace) -> Report:
    """Typeset results/shipped/paper.pdf from the shipped results, with no simulation."""
    from study.verification.shipped_pdf import write_shipped_pdf

    return Report(write_shipped_pdf(arguments.name), passed=True)


def _spot_check(arguments: argparse.Namespace) -> Report:
    """Recompute a random sample of the results and compare it with data/expected/."""
    from study.verification.spot_check import spot_check

    return spot_check(arguments.name, arguments.minutes, arguments.seed)


def _recompute(arguments: argparse.Namespace) -> Report:
    """Compute a number, or one cell, again and compare it with data/expected/."""
    # The other commands should not wait for the numerical libraries to load.
    from study.verification.recompute import recompute_cell, recompute_number

    cell = {key: getattr(arguments, key) for key in ("family", "n", "rho", "kappa")}
    options = arguments.design, arguments.method, *cell.values()
    if (arguments.key is None) == all(option is None for option in options):
        raise StudyError("Give either a number's key, or options that name a cell or a design.")
    folder, built = Path(expected.EXPECTED, arguments.name), _result(arguments, "numbers.json")
    if not folder.exists() and built.exists():
        print(f"Nothing is shipped under this name; comparing with {built}.", file=sys.stderr)
        folder = built.parent
    content = expected.load(arguments.name, folder.parent)
    if arguments.key:
        return recompute_number(content, folder, arguments.key)
    return recompute_cell(content, arguments.design or "main", cell, arguments.method or [])


def _diff(arguments: argparse.Namespace) -> Report:
    """Mark up what changed in the paper, and list the numbers and claims that moved."""
    # It loads the paper's packages, which the other commands can do without.
    from study.changes.command import diff

    options = arguments.configfile, arguments.rebuild, arguments.cores
    return Report(diff(arguments.revision, arguments.name, *options), passed=True)


def _update(arguments: argparse.Namespace) -> Report:
    """Copy the last build's numbers, PDF, trace page, LaTeX and results to data/expected/."""
    paths = _result(arguments, "numbers.json"), _result(arguments, "paper.pdf")
    folder = ship({"name": arguments.name}, *paths)
    return Report(f"Updated {folder}.", passed=True)


def _quote(_: argparse.Namespace) -> Report:
    """Rewrite the results that the README quotes, from data/expected/."""
    from study import quotes

    if quotes.refresh(Path(expected.EXPECTED)):
        return Report(f"Updated {quotes.PAGE}. Check its words against its figures.", passed=True)
    return Report(f"{quotes.PAGE} is up to date.", passed=True)


if __name__ == "__main__":
    sys.exit(main())
