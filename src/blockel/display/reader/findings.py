"""What a fit found, in plain sentences. They tell of association, and never of cause."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from blockel.display import numbers
from blockel.display.names import Names, joined
from blockel.display.overview import CurveFacts, Overview, Response
from blockel.wording import printable

# A column, and the level that is set against a reference. A slope has neither.
Comparison = tuple[str, Any, Any]


def describe_effect(
    row: pd.Series, comparison: Comparison, response: Response, names: Names, level: float
) -> str:
    column, value, reference = comparison
    if value is None:
        where = f"For each {names.step(column)} more of {names.label(column)}"
        return _describe_change(where, "an average slope of zero", row, response, level)
    where = printable(f"Where {names.label(column)} is {value} rather than {reference}")
    return _describe_change(where, "no difference", row, response, level)


def effect_cells(
    row: pd.Series, comparison: Comparison, response: Response, names: Names
) -> list[str]:
    (column, value, reference), scale = comparison, 100 if response.is_probability else 1
    what = f"per {names.step(column)}" if value is None else f"{value} against {reference}"
    number = numbers.at_precision(scale * row.std_error, 2)
    ends = f"{number(scale * row.lower)} to {number(scale * row.upper)}"
    label = printable(f"{names.label(column)}, {what}")
    return [label, number(scale * row.estimate), ends, numbers.p_value(row.p_value)]


def describe_joint(effect: pd.Series, response: Response, level: float) -> str:
    where = f"With all {len(effect.attrs['columns'])} columns of the index moved {effect.name}"
    return _describe_change(where, "no difference", effect, response, level)


def _describe_change(
    where: str, kind: str, row: pd.Series, response: Response, level: float
) -> str:
    scale, unit = (100, "percentage points") if response.is_probability else (1, response.unit)
    unit = "percentage points" if unit == "%" else unit
    number = numbers.at_precision(scale * row.std_error, 2)

    def change(amount: float, unit: str = "") -> str:
        size = number(scale * abs(amount)) if math.isfinite(amount) else "any amount"
        return " ".join(filter(None, [size, unit, "lower" if amount < 0 else "higher"]))

    interval = f"{100 * level:g}% interval: {change(row.lower)} to {change(row.upper)}"
    doubt = f" The data are compatible with {kind}." * bool(row.lower <= 0 <= row.upper)
    test = "" if math.isnan(row.p_value) else f"; {rounded(row.p_value)}"
    return (
        f"{where}, {response.phrase} is on average {change(row.estimate, unit)} "
        f"({interval}{test}).{doubt}"
    )


def arm_cells(arms: pd.DataFrame, response: Response) -> list[list[str]]:
    """Each arm's level, subjects, mean as it was seen, adjusted mean and its interval."""
    scale, sign = (100, "%") if response.is_probability else (1, "")
    number = numbers.at_precision(scale * (arms.upper - arms.lower).min() / 4, 2)
    return [
        [
            printable(str(row.value)),
            f"{row.n_subjects:,}",
            *(number(scale * mean) + sign for mean in (row.observed, row.estimate)),
            f"{number(scale * row.lower)} to {number(scale * row.upper)}{sign}",
        ]
        for row in arms.itertuples()
    ]


def describe_arms(arms: pd.DataFrame, label: str, response: Response) -> str:
    unit = f" {response.unit}" * bool(response.unit)
    parts = [
        f"{mean}{unit} where {'it' if number else label} is {value}"
        for number, (value, _, _, mean, _) in enumerate(arm_cells(arms, response))
    ]
    return f"By the model, {response.phrase} is {joined(parts)}."


def describe_ratio(row: pd.Series) -> str:
    number = numbers.at_precision(min(row.estimate, 10 * row.std_error), 2)
    ends = (number(end) if math.isfinite(end) else "any size" for end in (row.lower, row.upper))
    return f"The {row.measure} is {number(row.estimate)} ({' to '.join(ends)})."


def describe_curves(
    fit: Overview, tests: pd.DataFrame, response: Response, names: Names, level: float
) -> Iterator[str]:
    for curve in fit.curves:
        flat, linear = (tests.loc[(curve.label, shape), "p_value"] for shape in ("flat", "linear"))
        p_flat, p_linear = rounded(flat), rounded(linear)
        by = curve.by and names.label(curve.by)
        where, index = f" for at least one level of {by}" * bool(by), name_index(curve, names)
        changes = f"{response.phrase} changes with {index}"
        opening = f"There is evidence that {changes}{where} ({p_flat})."
        if math.isnan(flat):
            opening = f"There are too few values to test whether {changes}."
        elif flat > 1 - level:
            opening = f"The data do not show that {changes} ({p_flat})."
        scale = "" if fit.link == "identity" else f" on the {fit.link} scale"
        if math.isnan(linear):
            yield f"{opening} It has too few values to show a bend."
        elif linear > 1 - level:
            each = f" for each level of {by}" * bool(by)
            yield f"{opening} A straight line{scale}{each} is not ruled out ({p_linear})."
        elif flat > 1 - level:
            yield f"{opening} Yet a bend{scale} shows ({p_linear}), so the evidence is mixed."
        else:
            yield f"{opening} The relation bends{scale} ({p_linear}), so no one slope describes it."


def name_index(curve: CurveFacts, names: Names) -> str:
    terms, columns = curve.direction.index, names.listed(curve.columns)
    if len(terms) == 1:
        return columns
    # A sum of logarithms, or of lags, is no sum of the columns themselves.
    return f"a weighted sum of {'terms in ' * (set(terms) != set(curve.columns))}{columns}"


def describe_joint_tests(tests: pd.DataFrame, level: float) -> Iterator[str]:
    for term, df, p_value in tests[["df", "p_value"]].itertuples():
        subject = f"the {df} coefficients of {term}"
        verdict = f"The data do not rule out that {subject} are all zero"
        if p_value <= 1 - level:
            verdict = f"There is evidence that {subject} are not all zero"
        yield f"{verdict} (joint test, {rounded(p_value)})."


def describe_checks(checks: pd.DataFrame | None) -> list[str]:
    sentences = []
    for name, verdict, p_value, meaning in () if checks is None else checks.itertuples():
        test = "" if math.isnan(p_value) else f" ({_stated(numbers.p_value(p_value))})"
        sentences.append(f"{name}: {verdict}{test}. {meaning}")
    return sentences


def _stated(p_value: str) -> str:
    return f"p {p_value[0]} {p_value[1:]}" if p_value.startswith("<") else f"p = {p_value}"


def rounded(p_value: float) -> str:
    """To two digits, unless that would hide on which side of 0.05 it lies."""
    if p_value < 0.001:
        return "p < 0.001"
    return f"p = {p_value:.4f}" if f"{p_value:.3f}" == "0.050" else f"p = {p_value:#.2g}"
