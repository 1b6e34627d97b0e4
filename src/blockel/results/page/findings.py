"""Which results open the report, and which follow."""

import pandas as pd

from blockel.design.scenarios import Column
from blockel.display.names import Names
from blockel.display.overview import Overview
from blockel.display.reader import findings
from blockel.display.reader.report import Content
from blockel.errors import FitError, InputError
from blockel.results import description, many_columns, naming
from blockel.results.answers import joint, ratios
from blockel.results.answers.effects import effects
from blockel.results.answers.pairs import pairs
from blockel.results.coefficients import Coefficients
from blockel.results.named_fit import NamedFit
from blockel.results.page import arms

# Further effects, and curves, that get a sentence on the first screen.
MAIN_EFFECTS, MAIN_CURVES = 3, 2
NO_COLUMNS = (
    "Effects in the response's units are left out, since this fit comes from a version that did "
    "not keep the data's columns. Fit it again to see them."
)


def add_findings(
    content: Content,
    coefficients: Coefficients,
    fit: Overview,
    arm: Column | None,
    names: Names,
    level: float,
) -> None:
    model, tests = coefficients.model, description.tests(coefficients)
    if model.design.frame is None:
        content.findings.append(NO_COLUMNS)
    else:
        try:
            _add_effects(content, coefficients, arm, names, level)
        except (FitError, InputError) as error:
            content.findings.append(f"There are no effects in the response's units: {error}")
    if tests.curves is not None:
        response = naming.response(model, names)
        curves = [*findings.describe_curves(fit, tests.curves, response, names, level)]
        content.findings += curves[:MAIN_CURVES]
        content.further_findings += curves[MAIN_CURVES:]
    if tests.terms is not None:
        content.further_findings += findings.describe_joint_tests(tests.terms, level)


def is_mixture(model: NamedFit) -> bool:
    """Whether the formula marks its index as a mixture, or as lags."""
    curves = model.design.formula.curves
    return len(curves) == 1 and bool(curves[0].title or model.design.words.restraint)


def _add_effects(
    content: Content, coefficients: Coefficients, arm: Column | None, names: Names, level: float
) -> None:
    """After the arms and a mixture they keep the formula's order: no p-value picks one."""
    model, percent = coefficients.model, f"{100 * level:g}% interval"
    table = many_columns.without_p_values(model, effects(coefficients, level, None, None))
    response, compared = naming.response(model, names), table.attrs["comparisons"]
    rows = [(row, compared[label]) for label, row in table.dropna(subset="estimate").iterrows()]
    if rows:
        cells = [findings.effect_cells(*each, response, names) for each in rows]
        content.effects = [["Change", "Estimate", percent, "p-value"], *cells]
    told = many_columns.untested_columns(model)
    if arm and (own := [each for each in rows if each[1].column == arm.name]):
        means, label = arms.arm_table(model, arm, level), names.label(arm.name)
        counted = "Subjects" if model.design.has_groups else "Rows"
        cells = findings.arm_cells(means, response)
        content.arms = [[label, counted, "Observed", "Adjusted", percent], *cells]
        content.findings.append(findings.describe_arms(means, label, response))
        for each, ratio in zip(own, _ratios(coefficients, arm, level), strict=True):
            sentence = findings.describe_effect(*each, response, names, level)
            content.findings.append(f"{sentence} {ratio}".strip())
        told.add(arm.name)
    if is_mixture(model):
        try:
            effect = joint.joint_effect(model, None, joint.QUARTILES, None, level, None, False)
            content.findings.append(findings.describe_joint(effect, response, level))
            told |= model.curves[0].sources
        except InputError as error:
            content.further_findings.append(f"There is no joint effect: {error}")
    # Beside the arms or a mixture, the other columns are mostly there to be adjusted for.
    main = [each for each in rows if each[1].column not in told]
    # So are the periods, if time is a factor and the model has anything else.
    periods = [each for each in main if each[1].column == model.design.time]
    if len(periods) > MAIN_EFFECTS and len(periods) < len(rows):
        main = [each for each in main if each[1].column != model.design.time]
    main = main[: 0 if is_mixture(model) or (arm and arms.is_named(model, arm)) else MAIN_EFFECTS]
    content.findings += [findings.describe_effect(*each, response, names, level) for each in main]


def _ratios(coefficients: Coefficients, arm: Column, level: float) -> list[str]:
    """Of each arm to the first, where the link gives one."""
    family, count = coefficients.model.family, len(arm.levels) - 1
    if ratios.ratio_name(family) is None:
        return [""] * count
    table: pd.DataFrame = pairs(coefficients, arm.name, level, "none", None, None).head(count)
    return [findings.describe_ratio(row) for _, row in ratios.as_ratios(table, family).iterrows()]
