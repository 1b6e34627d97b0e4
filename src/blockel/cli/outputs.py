"""What the command prints and writes about a fit."""

import argparse
import hashlib
import json
import os
import shlex
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from blockel import options
from blockel.cli import reading, terminal
from blockel.cli.questions import Answer, Questions
from blockel.display.reader.findings import describe_checks, describe_curves
from blockel.display.summary import WIDTH
from blockel.errors import FitError, InputError
from blockel.results import FitResult, description, differences, exporting, files, naming
from blockel.results.choice import require_curves
from blockel.results.storage import saved_fit
from blockel.wording import printable

PLOT_SUFFIXES = (".pdf", ".png", ".svg")
PLOTS = ("plot", "plot_means", "plot_joint", "plot_shares", "plot_lags", "plot_imputed", "checks")


@dataclass(frozen=True)
class Outputs:
    """The outputs that were asked for. `plots` has a file for some of `PLOTS`."""

    level: float
    resamples: int
    seed: int
    as_json: bool
    report: Path | None
    save: Path | None
    plots: dict[str, Path]
    curve: int | str | None
    minus: str | None
    curve_tests: bool
    verdicts: bool
    questions: Questions
    wording: dict[str, Any]  # The report's title, labels, units and arm.

    @classmethod
    def checked(cls, arguments: argparse.Namespace, source: Path) -> "Outputs":
        """Call it first, so that a slip in a flag is found before the work starts."""
        report, save, curve = arguments.report, arguments.save, arguments.curve
        plots = {kind: name for kind in PLOTS if (name := getattr(arguments, kind)) is not None}
        outputs = cls(
            *options.check_band(arguments.level, arguments.resamples, arguments.seed),
            arguments.json,
            None if report is None else files.check_target(report),
            None if save is None else saved_fit.check_target(save),
            {kind: files.check_target(name, PLOT_SUFFIXES) for kind, name in plots.items()},
            int(curve) if curve and curve.isdecimal() else curve,
            arguments.minus,
            arguments.curve_tests,
            arguments.verdicts,
            Questions.checked(arguments),
            {
                "title": arguments.title,
                "labels": reading.by_column("--label", arguments.label, "x='Body weight'", True),
                "units": reading.by_column("--unit", arguments.unit, "x=kg", True),
                "arm": arguments.arm,
            },
        )
        if report is None and (given := [key for key, text in outputs.wording.items() if text]):
            raise InputError(f"--{given[0].removesuffix('s')} needs --report.")
        tables = [path for _, path in outputs.questions.tables]
        files.check_apart(
            [outputs.report, outputs.save, *outputs.plots.values(), *tables], [source]
        )
        return outputs

    def deliver(
        self, fit: FitResult, words: list[str], source: Path, file_notes: list[str]
    ) -> None:
        band, questions = (self.level, self.resamples, self.seed), self.questions
        if "plot" in self.plots or self.curve_tests:
            require_curves(fit._model.curves)
        if self.report:  # Before anything is printed.
            naming.names(fit._model, self.wording["labels"], self.wording["units"])
        compared = differences.compare(fit, *band, self.curve, self.minus)
        answers = questions.answers(fit) if fit.converged else {}
        tables = questions.files(fit, answers) if fit.converged else {}
        text = (
            self._as_json(fit, compared, answers, file_notes)
            if self.as_json
            else self._as_text(fit, compared, answers)
        )
        with terminal.showing(text):
            if self.report or self.plots:
                os.environ.pop("MPLBACKEND", None)  # A notebook's may not exist here.
            if self.report:
                fit.report(
                    self.report,
                    *band,
                    origin=_origin(words, source),
                    notes=file_notes,
                    minus=self.minus,
                    exponentiate=questions.exponentiate,
                    **self.wording,
                )
            self._write(fit, tables)

    def _write(self, fit: FitResult, tables: dict[Path, Any]) -> None:
        if not fit.converged:
            raise FitError("The fit did not converge.")
        for path, table in tables.items():
            exporting.export(table, path, level=self.level)
        if self.save:
            fit.save(self.save)
        if self.plots:
            self._draw(fit)

    def _as_json(
        self,
        fit: FitResult,
        compared: list[differences.Difference],
        answers: dict[str, Answer],
        file_notes: list[str],
    ) -> str:
        result = fit.to_dict(self.level, self.questions.exponentiate)
        if compared:
            result["differences"] = [each.as_dict() for each in compared]
        result |= {key: description.records(answer.table) for key, answer in answers.items()}
        result["warnings"] = file_notes + result["warnings"]
        return json.dumps(result, indent=2, allow_nan=False)

    def _as_text(
        self, fit: FitResult, compared: list[differences.Difference], answers: dict[str, Answer]
    ) -> str:
        blocks = [fit.summary(self.level, self.questions.exponentiate).as_text(with_notes=False)]
        if self.curve_tests and fit.converged:
            facts, names = description.overview(fit._model, self.level), naming.names(fit._model)
            sentences = describe_curves(
                facts, fit.curve_tests(), naming.response(fit._model, names), names, self.level
            )
            blocks += [textwrap.fill(printable(sentence), WIDTH) for sentence in sentences]
        if self.verdicts:
            lines = (f"- {printable(each)}" for each in describe_checks(fit.checks()))
            wrapped = (textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)
            blocks.append("\n".join(["Checks", *wrapped]))
        blocks += [each.as_text() for each in compared]
        blocks += [answer.as_text(self.level) for answer in answers.values()]
        return "\n\n".join(blocks)

    def _draw(self, fit: FitResult) -> None:
        from blockel.display.canvas import export, off_screen

        band, asked = (self.level, self.resamples, self.seed), self.questions
        draw: dict[str, Callable[[], Any]] = {
            "plot": lambda: fit.plot(*band, curve=self.curve, minus=self.minus),
            "plot_means": lambda: fit.plot_means(
                str(asked.means), asked.by, level=self.level, population=asked.population
            ),
            "plot_joint": lambda: fit.plot_joint(level=self.level, **asked.together),
            "plot_shares": fit.plot_shares,
            "plot_lags": lambda: fit.plot_lags(self.level),
            "plot_imputed": fit.plot_imputed,
            "checks": fit.plot_checks,
        }
        with off_screen():
            for kind, path in self.plots.items():
                files.write(path, export(draw[kind](), path.suffix[1:].lower()))


def _origin(words: list[str], source: Path) -> dict[str, str]:
    origin = {"Command": shlex.join(["blockel", *words])}
    if source.is_file():  # A pipe cannot be read again.
        with source.open("rb") as file:
            origin["SHA-256 of the data"] = hashlib.file_digest(file, "sha256").hexdigest()
    return origin
