"""What a fit found, in plain sentences. They tell of association, and never of cause."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from blockel.display import numbers
from blockel.display.facts import describe_subject
from blockel.display.overview import Overview, Response

MOST_EFFECTS = 10


def describe_effects(effects: pd.DataFrame, response: Response, level: float) -> list[str]:
    """In the formula's order, so that nothing is picked for its p-value."""
    known = effects.dropna(subset="estimate")
    sentences = [
        _describe_effect(row, effects.attrs["comparisons"][label], response, level)
        for label, row in known.head(MOST_EFFECTS).iterrows()
    ]
    if len(known) > MOST_EFFECTS:
        sentences.append(f"The table of effects has {len(known) - MOST_EFFECTS} more.")
    return sentences


def _describe_effect(
    row: pd.Series, comparison: tuple[str, Any, Any], response: Response, level: float
) -> str:
    column, value, reference = comparison
    if value is None:
        where = f"For each unit more of {column}"
        return _describe_change(where, "an average slope of zero", row, response, level)
    where = f"Where {column} is {value} rather than {reference}"
    return _describe_change(where, "no difference", row, response, level)


def describe_joint(effect: pd.Series, response: Response, level: float) -> str:
    where = f"With all {len(effect.attrs['columns'])} columns of the index moved {effect.name}"
    return _describe_change(where, "no difference", effect, response, level)


def _describe_change(
    where: str, kind: str, row: pd.Series, response: Response, level: float
) -> str:
    scale, unit = (100, " percentage points") if response.is_probability else (1, "")
    number = numbers.at_precision(scale * row.std_error, 2)

    def change(amount: float, unit: str = "") -> str:
        size = number(scale * abs(amount)) if math.isfinite(amount) else "any amount"
        return f"{size}{unit} {'lower' if amount < 0 else 'higher'}"

    interval = f"{100 * level:g}% interval: {change(row.lower)} to {change(row.upper)}"
    doubt = f" The data are compatible with {kind}." * bool(row.lower <= 0 <= row.upper)
    test = "" if math.isnan(row.p_value) else f"; {_stated(numbers.p_value(row.p_value))}"
    return (
        f"{where}, {response.phrase} is on average {change(row.estimate, unit)} "
        f"({interval}{test}).{doubt}"
    )


def describe_curves(fit: Overview, tests: pd.DataFrame, level: float) -> Iterator[str]:
    for curve in fit.curves:
        flat, linear = (tests.loc[(curve.label, shape), "p_value"] for shape in ("flat", "linear"))
        where = f" for at least one level of {curve.by}" if curve.by else ""
        p_flat, p_linear = (_stated(numbers.curve_p_value(p)) for p in (flat, linear))
        opening = f"There is evidence that the curve {curve.label} is not flat{where} ({p_flat})."
        if math.isnan(flat):
            opening = f"The index of {curve.label} has too few values to test for a flat curve."
        elif flat > 1 - level:
            opening = f"The data do not rule out that the curve {curve.label} is flat ({p_flat})."
        scale = "" if fit.link == "identity" else f" on the {fit.link} scale"
        if math.isnan(linear):
            yield f"{opening} Its index has too few values to show a bend."
        elif linear > 1 - level:
            each = f" for each level of {curve.by}" if curve.by else ""
            yield f"{opening} A straight line{scale}{each} is not ruled out ({p_linear})."
        elif flat > 1 - level:
            yield f"{opening} Yet a bend{scale} shows ({p_linear}), so the evidence is mixed."
        else:
            yield f"{opening} There is evidence that it bends{scale}{where} ({p_linear})."


def describe_joint_tests(tests: pd.DataFrame, level: float) -> Iterator[str]:
    for term, df, p_value in tests[["df", "p_value"]].itertuples():
        subject = f"the {df} coefficients of {term}"
        verdict = f"The data do not rule out that {subject} are all zero"
        if p_value <= 1 - level:
            verdict = f"There is evidence that {subject} are not all zero"
        yield f"{verdict} (joint test, {_stated(numbers.p_value(p_value))})."


def describe_checks(checks: pd.DataFrame | None) -> list[str]:
    sentences = []
    for name, verdict, p_value, meaning in () if checks is None else checks.itertuples():
        test = "" if math.isnan(p_value) else f" ({_stated(numbers.p_value(p_value))})"
        sentences.append(f"{name}: {verdict}{test}. {meaning}")
    return sentences


def describe_influence(influence: pd.DataFrame, std_errors: pd.Series) -> str:
    sentence = f"The most influential is {describe_subject(influence.index, 0)}."
    if (std_errors := std_errors.dropna()).empty:
        return sentence
    changes = influence[[f"dfbeta[{term}]" for term in std_errors.index]].iloc[0].to_numpy()
    shifts = (changes / std_errors).abs()
    return (
        f"{sentence} Without it, the coefficient that moves most is {shifts.idxmax()}, by roughly "
        f"{shifts.max():.1f} standard errors. That is one step from the estimate: refit to be sure."
    )


def _stated(p_value: str) -> str:
    return f"p {p_value[0]} {p_value[1:]}" if p_value.startswith("<") else f"p = {p_value}"
