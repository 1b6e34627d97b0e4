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
from blockel.cli.questions import Answer, Questions
from blockel.display.findings import describe_checks, describe_curves
from blockel.display.summary import WIDTH
from blockel.errors import FitError
from blockel.results import FitResult, description, differences, exporting, files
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
        )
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
        compared = differences.compare(fit, *band, self.curve, self.minus)
        answers = questions.answers(fit) if fit.converged else {}
        tables = questions.files(fit, answers) if fit.converged else {}
        if self.as_json:
            self._print_json(fit, compared, answers, file_notes)
        else:
            self._print_text(fit, compared, answers)

        if self.report or self.plots:
            os.environ.pop("MPLBACKEND", None)  # A notebook's may not exist in this environment.
            import matplotlib

            matplotlib.use("agg")  # No window is opened, so no display is needed.
        if self.report:
            fit.report(
                self.report,
                *band,
                origin=_origin(words, source),
                notes=file_notes,
                minus=self.minus,
                exponentiate=questions.exponentiate,
            )
        if not fit.converged:
            raise FitError("The fit did not converge.")
        for path, table in tables.items():
            exporting.export(table, path, level=self.level)
        if self.save:
            fit.save(self.save)
        if self.plots:
            self._draw(fit)

    def _print_json(
        self,
        fit: FitResult,
        compared: list[differences.Difference],
        answers: dict[str, Answer],
        file_notes: list[str],
    ) -> None:
        result = fit.to_dict(self.level, self.questions.exponentiate)
        if compared:
            result["differences"] = [each.as_dict() for each in compared]
        result |= {key: description.records(answer.table) for key, answer in answers.items()}
        result["warnings"] = file_notes + result["warnings"]
        print(json.dumps(result, indent=2, allow_nan=False), flush=True)

    def _print_text(
        self, fit: FitResult, compared: list[differences.Difference], answers: dict[str, Answer]
    ) -> None:
        blocks = [fit.summary(self.level, self.questions.exponentiate).as_text(with_notes=False)]
        if self.curve_tests and fit.converged:
            facts = description.overview(fit._model, self.level)
            sentences = describe_curves(facts, fit.curve_tests(), self.level)
            blocks += [textwrap.fill(printable(sentence), WIDTH) for sentence in sentences]
        if self.verdicts:
            lines = (f"- {printable(each)}" for each in describe_checks(fit.checks()))
            wrapped = (textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in lines)
            blocks.append("\n".join(["Checks", *wrapped]))
        blocks += [each.as_text() for each in compared]
        blocks += [answer.as_text(self.level) for answer in answers.values()]
        print("\n\n".join(blocks), flush=True)

    def _draw(self, fit: FitResult) -> None:
        from blockel.display.plots import export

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
        for kind, path in self.plots.items():
            files.write(path, export(draw[kind](), path.suffix[1:].lower()))


def _origin(words: list[str], source: Path) -> dict[str, str]:
    origin = {"Command": shlex.join(["blockel", *words])}
    if source.is_file():  # A pipe cannot be read again.
        with source.open("rb") as file:
            origin["SHA-256 of the data"] = hashlib.file_digest(file, "sha256").hexdigest()
    return origin
