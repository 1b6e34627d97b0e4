"""What `blockel fit` does, once its arguments are parsed."""

import argparse
import hashlib
import json
import shlex
import sys
import warnings
from pathlib import Path

import pandas as pd

import blockel
from blockel import options, outputs
from blockel.errors import FitError
from blockel.examples import example_path
from blockel.wording import counted, warn

EXAMPLE_PREFIX = "example:"
PLOT_SUFFIXES = (".pdf", ".png", ".svg")
# From here on reading and fitting take long enough to be announced on a terminal.
LARGE_FILE_BYTES = 5_000_000


def run_fit(arguments: argparse.Namespace, words: list[str]) -> None:
    level, resamples, seed = options.check_band(
        arguments.level, arguments.resamples, arguments.seed
    )
    report_path = None if arguments.report is None else outputs.check_target(arguments.report)
    plot_path = (
        None if arguments.plot is None else outputs.check_target(arguments.plot, PLOT_SUFFIXES)
    )
    path = Path(arguments.file).expanduser()
    if arguments.file.startswith(EXAMPLE_PREFIX):
        path = example_path(arguments.file.removeprefix(EXAMPLE_PREFIX))

    announce = sys.stderr.isatty() and path.is_file() and path.stat().st_size > LARGE_FILE_BYTES
    if announce:
        print(f"Reading {path.name} ...", file=sys.stderr)
    groups = [name.strip() for name in arguments.groups.split(",") if name.strip()]
    data, file_notes = _read(path, [arguments.groups, *groups], arguments)
    if announce:
        print(f"Fitting {counted(len(data), 'row')} ...", file=sys.stderr)
    fit = blockel.fit(
        arguments.formula,
        data,
        groups=arguments.groups if arguments.groups in data.columns else groups,
        time=arguments.time,
        family=arguments.family,
        link=arguments.link,
        corr=arguments.corr,
        method=arguments.method,
        basis_size=arguments.basis_size,
        criterion=arguments.criterion,
    )
    del data

    if arguments.json:
        result = fit.to_dict(level)
        result["warnings"] = file_notes + result["warnings"]
        print(json.dumps(result, indent=2, allow_nan=False), flush=True)
    else:
        print(fit.summary(level).as_text(with_notes=False), flush=True)

    if report_path or plot_path:
        import matplotlib

        matplotlib.use("agg")  # No window is opened, so no display is needed.
        from blockel import plots, report
    if report_path:
        origin = {"Command": shlex.join(["blockel", *words])}
        if path.is_file():  # A pipe cannot be read again.
            with path.open("rb") as file:
                origin["SHA-256 of the data"] = hashlib.file_digest(file, "sha256").hexdigest()
        page = report.render(fit, level, resamples, seed, origin, file_notes)
        outputs.write(report_path, page.encode(errors="backslashreplace"))
    if not fit.converged:
        raise FitError("The fit did not converge.")
    if plot_path:
        figure = fit.plot(level, resamples, seed)
        outputs.write(plot_path, plots.export(figure, plot_path.suffix[1:].lower()))


def _read(
    path: Path, ids: list[str], arguments: argparse.Namespace
) -> tuple[pd.DataFrame, list[str]]:
    """The data, and the reader's warnings, which belong in the report too."""
    with warnings.catch_warnings(record=True) as caught:
        data = blockel.read_table(
            path,
            ids=ids,
            sheet=arguments.sheet,
            encoding=arguments.encoding,
            decimal=arguments.decimal,
        )
    notes = [str(warning.message) for warning in caught]
    for note in notes:
        warn(note)
    return data, notes
