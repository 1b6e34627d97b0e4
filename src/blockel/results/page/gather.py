"""The report's parts, put together."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from blockel import options
from blockel.design.scenarios import Column
from blockel.display import canvas
from blockel.display.names import Names
from blockel.display.overview import Overview
from blockel.display.reader import report, soundness, study
from blockel.display.reader.soundness import Judged, Verdict
from blockel.errors import InputError
from blockel.results import description, imputed, many_columns, naming
from blockel.results.band_tables import Bands
from blockel.results.checks.plotted import plotted_checks
from blockel.results.choice import find_pieces
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit
from blockel.results.page import arms
from blockel.results.page.findings import add_findings
from blockel.results.page.plots import Plots

INDEPENDENT_ROWS = (
    "The method {} treats a subject's rows as independent. If they are not, the intervals and "
    "p-values of the effects and coefficients on this page are wrong, and often too confident."
)
NOT_CONVERGED = Verdict(
    "warning",
    "NOT CONVERGED: this fit has no results.",
    "The numbers below are the last values tried, not estimates.",
)


class Options(NamedTuple):
    """The arguments of `FitResult.report`."""

    level: float
    resamples: int
    seed: int
    origin: Mapping[str, str]
    notes: Sequence[str]
    minus: Any
    exponentiate: bool
    title: str | None
    labels: Any
    units: Any
    arm: str | None


def page(coefficients: Coefficients, bands: Bands, asked: Options) -> str:
    level, resamples, seed = options.check_band(asked.level, asked.resamples, asked.seed)
    if not isinstance(asked.title, str | None):
        raise InputError(f"The title must be text, not a {type(asked.title).__name__}.")
    model = coefficients.model
    compared = [] if asked.minus is None else find_pieces(model.curves, None, None, asked.minus)
    names, arm = naming.names(model, asked.labels, asked.units), arms.find_arm(model, asked.arm)
    fit, response = description.overview(model, level), naming.response(model, names)
    visits = arms.visits(model, names.unit(model.design.time or ""))
    content = report.Content(
        asked.title or _title(model, fit, _opening(response.name, names), arm, names),
        study.describe_study(fit, response, visits, names),
        [*study.describe_losses(fit, visits, names)],
    )
    if model.converged:
        remarks = [*many_columns.remarks(model, names), *imputed.remarks(model, names)]
        content.cautions += [remark.caution for remark in remarks if remark.caution]
        linear = _linear_columns(model)
        content.methods = study.describe_methods(fit, response, linear, remarks, names, level)
        add_findings(content, coefficients, fit, arm, names, level)
        with canvas.off_screen():
            Plots(coefficients, bands, names, level, resamples, seed).add_to(content, arm, compared)
    # After the rest, which may add warnings.
    summary = description.summary(coefficients, level, asked.exponentiate)
    _add_verdicts(content, coefficients, asked.notes)
    return report.render(fit, response, summary, content, asked.origin)


def _linear_columns(model: NamedFit) -> list[str]:
    formula = model.design.formula
    used = {name for term in formula.linear for name in formula.columns_in(term)}
    return [*dict.fromkeys(v.column for v in formula.variables.values() if v.column in used)]


def _opening(name: str, names: Names) -> str:
    """A label may start with a capital, but not a column's name, or a word such as pH."""
    is_word = name in names.labels.values() and name.split()[0].islower()
    return name[0].upper() + name[1:] if is_word else name


def _title(model: NamedFit, fit: Overview, response: str, arm: Column | None, names: Names) -> str:
    """By the arms; or by what is split or has a curve, since those were singled out; or by all."""
    formula = model.design.formula
    split = [name for each in formula.splits for name in sorted(formula.columns_in(each.code))]
    parts = {formula.label(each.alias) for each in formula.splits}
    curved = [name for curve in fit.curves for name in curve.columns if name not in parts]
    columns = [arm.name] if arm else split + curved or _linear_columns(model)
    title = f"{response} by {names.listed(dict.fromkeys(columns), 3)}"
    return title.removesuffix(" by ") + ": not converged" * (not fit.converged)


def _add_verdicts(
    content: report.Content, coefficients: Coefficients, notes: Sequence[str]
) -> None:
    model, panel = coefficients.model, coefficients.model.design.panel
    checks: list[Any] = []
    if (table := description.checks(model)) is not None:
        plotted = plotted_checks(model.copies[0], coefficients.std_errors())
        checks = [*plotted, *table.itertuples()]
    if model.converged and model.blocks == "rows" and panel.n_rows > panel.n_subjects:
        message = INDEPENDENT_ROWS.format(model.panel_fit.method)
        checks.append(("independent-rows", "warning", math.nan, message))
    judged = (Judged.of_check(*check) for check in checks)
    content.checks = sorted(judged, key=lambda each: ("warning", "note", "ok").index(each.verdict))
    # Pooled copies word one concern with different numbers.
    warned = {kind for kind, verdict, *_ in checks if verdict == "warning"}
    concerns = model.panel_fit.named_concerns(model.design.names) if model.design.imputed else {}
    told = {message for *_, message in checks} | {concerns.get(kind) for kind in warned}
    of_data = [*notes, *model.design.notes]
    others = [note for note in dict.fromkeys([*notes, *model.notes]) if note not in told]
    content.warnings = [Judged.of_note(note, note in of_data) for note in others]
    verdict = soundness.verdict(content.checks, content.warnings)
    content.verdict = verdict if model.converged else NOT_CONVERGED
