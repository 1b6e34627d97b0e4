"""Decide what each column of the model holds: numbers, a factor, a binary outcome or times."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from blockel.design import censored
from blockel.design.dates import are_dates, days_from_stamps, days_from_text
from blockel.design.durations import are_clocks, days_from_clock
from blockel.errors import InputError
from blockel.tables import cells
from blockel.tables.labels import NO_ANSWER
from blockel.wording import listing, locate, quote

# (non-event, event), in lower case.
BINARY_WORDS = (
    ("no", "yes"),
    ("n", "y"),
    ("false", "true"),
    ("f", "t"),
    ("absent", "present"),
    ("negative", "positive"),
    ("failure", "success"),
)
NUMBER_WITH_UNIT = re.compile(r"[$€£<>~]?\s*[-+(]?\d[\d.,]*\s*[^\d]{0,12}")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")
# Doses such as "10 mg" make an ordinary factor. More values than this are measurements.
MOST_DOSES = 8
EXTENDED_MISSING = re.compile(r"\.[A-Za-z_]")
DAY = pd.Timedelta(days=1)


def clean(column: pd.Series) -> pd.Series:
    """Floats (dates as days since 1970), a categorical, or tidy text; missing values are NaN."""
    if column.dtype == np.float64:
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        texts = [level for level in column.cat.categories if isinstance(level, str)]
        blank = _blanks([*map(cells.tidy, texts)])
        gone = [level for level in texts if cells.tidy(level) in blank]
        return column.cat.remove_categories(gone) if gone else column
    if types.is_datetime64_any_dtype(column):
        return days_from_stamps(column)
    if types.is_timedelta64_dtype(column):
        return column / DAY
    if isinstance(column.dtype, pd.PeriodDtype):  # In their own unit: years, quarters, months.
        counts = column.dt.year if column.array.freqstr[0] in "YA" else column.array.asi8
        return pd.Series(counts, column.index, float, column.name).where(column.notna())
    if types.is_complex_dtype(column):
        raise InputError(f"Column {quote(column.name)} holds complex numbers.")
    numeric = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
    if types.is_numeric_dtype(column) or types.infer_dtype(column) in numeric:
        values = column.to_numpy(dtype=float, na_value=np.nan)
        values = _as_written(values) if str(column.dtype).lower() == "float32" else values
        return pd.Series(values, column.index, name=column.name, copy=False)
    return as_text(column)


def _as_written(values: np.ndarray) -> np.ndarray:
    """Single precision, Stata's default, stores 0.3 as 0.30000001. Seven digits give it back."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(6 - np.floor(np.log10(np.abs(values))), 0, 22)
        rounded = np.round(values * scale) / scale
    return np.where(rounded.astype(np.float32) == values, rounded, values)


def _blanks(texts: list[str]) -> set[str]:
    """With .a to .z, the missing values of Stata and SAS, unless all texts start with a point."""
    is_coded = not all(text.startswith(".") for text in texts if text)
    coded = (text for text in texts if is_coded and EXTENDED_MISSING.fullmatch(text))
    return {"", ".", *coded}


def kind_of(column: pd.Series) -> str:
    """Either "dates", "durations" or, for all else, "numbers"."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
        known = column.iloc[:: len(column) // 1000 + 1].dropna().head(100)  # A sample settles it.
        text = [each for value in known if (each := str(value).strip()) not in cells.MISSING]
        return "dates" if are_dates(text) else "durations" if are_clocks(text) else "numbers"
    return {"M": "dates", "m": "durations"}.get(column.dtype.kind, "numbers")


def as_text(column: pd.Series) -> pd.Series:
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise InputError(f"Column {quote(column.name)} holds lists, not single values.") from None
    texts = [cells.tidy(str(value)) for value in distinct]
    if broken := next(filter(cells.SPREADSHEET_ERROR.fullmatch, texts), None):
        advice = "Correct such cells, or leave them empty if the value is missing."
        if broken.startswith(cells.UNSAVED):
            advice = "The formula's result is not in the file. Open it and save it again."
        where = locate(column.index[codes == texts.index(broken)])
        raise InputError(f"Column {quote(column.name)} has {quote(broken)} ({where}). {advice}")
    blank = _blanks(texts)
    values = np.array([*(np.nan if text in blank else text for text in texts), np.nan], object)
    return pd.Series(values[codes], column.index, dtype=object, name=column.name)


def as_factor(column: pd.Series) -> pd.Series:
    """A categorical with sorted levels, unless the column already has an order of its own."""
    if types.is_datetime64_any_dtype(column) or isinstance(column.dtype, pd.PeriodDtype):
        column = column.astype(str).where(column.notna())
    if not (types.is_integer_dtype(column) or types.is_bool_dtype(column)):
        column = clean(column)
    factor = column.astype("category")
    levels = factor.cat.categories
    if types.is_float_dtype(levels) and all(level.is_integer() for level in levels):
        return factor.cat.rename_categories([int(level) for level in levels])
    return factor


def as_covariate(column: pd.Series, notes: list[str]) -> pd.Series:
    """Numbers or a factor. Text is a factor only if it does not look like damaged numbers."""
    column = clean(column)
    if column.dtype != float:
        censored.refuse(column if column.dtype == object else as_text(column))
    if column.dtype != object:
        return column
    name = quote(column.name)
    advice = f" If it is a factor, write C({_in_formula(column.name)})."
    days = as_days(column, notes, advice)
    if days is not None:
        return days
    if _looks_numeric(column):
        numbers = as_numbers(column, advice)
        notes.append(f"Column {name} holds numbers as text, and was read as numbers.{advice}")
        return numbers
    spellings: dict[str, str] = {}
    for level in column.dropna().unique():
        other = spellings.setdefault(cells.fold(level).rstrip("."), level)
        if other != level:
            raise InputError(
                f"Column {name} has both {quote(other)} and {quote(level)} "
                f"({locate(column.index[column == level])}). Spell them alike or, if they are "
                f"different levels, write C({_in_formula(column.name)})."
            )
    return column.astype("category")


def as_days(text: pd.Series, notes: list[str], advice: str = "") -> pd.Series | None:
    """Dates, durations or times of day, or None if the text is none of these."""
    days = days_from_clock(text)
    if days is None:
        return days_from_text(text, notes)
    notes.append(f"Column {quote(text.name)} holds hours and minutes, and counts in days.{advice}")
    return days


def as_quantity(
    column: pd.Series, value_codes: Mapping[Any, Any], notes: list[str], advice: str = ""
) -> pd.Series:
    """Numbers from a column that cannot be a factor: a response, or a number in new rows."""
    column = clean(column)
    if types.is_float_dtype(column):
        return column
    text = as_text(column)
    labels = text.dropna().unique()
    if len(labels) and all(label.casefold() in cells.TRUTHS for label in labels):
        return as_logical(text)
    is_scale = len(labels) and all(x in value_codes and not NO_ANSWER.search(x) for x in labels)
    if is_scale and not all(map(cells.is_number, labels)) and column.dtype != object:
        notes.append(f"Column {quote(column.name)} has value labels, and its codes were used.")
        return as_numbers(text.map(value_codes), advice)
    days = as_days(text, notes)
    return as_numbers(text, advice) if days is None else days


def as_logical(column: pd.Series) -> pd.Series:
    """0 and 1, for an operand of &, | or ~."""
    column = clean(column)
    if not types.is_float_dtype(column):
        text = as_text(column)
        column = text.mask(text.isin(cells.MISSING))
    truth = {word: float(k) for pair in [*BINARY_WORDS, "01"] for k, word in enumerate(pair)}
    truth_of = {
        value: truth.get(value.casefold() if isinstance(value, str) else f"{value:g}")
        for value in column.dropna().unique()[: 2 * len(truth)]
    }
    others = [value for value, known in truth_of.items() if known is None]
    if others:
        name = _in_formula(column.name)
        raise InputError(
            f"&, | and ~ need columns of 0 and 1, or of yes and no, but {quote(column.name)} has "
            f"{listing(others, 3)}. Write a comparison in brackets: ({name} == {quote(others[0])})."
        )
    return column.map(truth_of).astype(float)


def as_numbers(column: pd.Series, advice: str = "") -> pd.Series:
    """Floats, or an error that shows the cells that are not numbers."""
    column = clean(column)
    if types.is_float_dtype(column):
        return column
    column = as_text(column)
    column = column.mask(column.isin(cells.MISSING))
    codes, distinct = pd.factorize(column)
    name = quote(column.name)
    words = [text for text in distinct if not cells.is_number(text)]
    if words:
        raise InputError(
            f"Column {name} should hold numbers, but has {listing(words, 3)} "
            f"({locate(column.index[column.isin(words)])}). "
            f"Correct such cells, or leave them empty if the value is missing.{advice}"
        )
    numbers = cells.parse_numbers(distinct, ".")
    points = [text for text in distinct if "." in text]
    unclear = [text for text in distinct if "," in text]
    unclear += points if all(map(MAYBE_THOUSANDS.fullmatch, points)) else []
    if numbers is None or unclear:
        text = (unclear or distinct)[0]
        raise InputError(
            f"Column {name} has {quote(text)} ({locate(column.index[column == text])}), and "
            "its decimal mark is not clear. Use one mark throughout, and name it when the file "
            f"is read (--decimal).{advice}"
        )
    return pd.Series(np.append(numbers, np.nan)[codes], column.index, name=column.name)


def as_binary(column: pd.Series, notes: list[str]) -> tuple[pd.Series, str | None]:
    """A binomial response as numbers, with the word for the event if it is given in words."""
    column = clean(column)
    if types.is_float_dtype(column):
        return column, None
    text = as_text(column)
    if _looks_numeric(text):
        return as_numbers(text), None
    folded = text.mask(text.isin(cells.MISSING)).map(str.casefold, na_action="ignore")
    counts = folded.value_counts()
    name = quote(column.name)
    if len(counts) != 2:
        rarest = f" ({locate(text.index[folded == counts.index[-1]])})" if len(counts) > 2 else ""
        raise InputError(
            f"A binomial response has two values, but {name} has {len(counts):,}: "
            f"{listing(counts.index)}{rarest}."
        )
    known = [event for other, event in BINARY_WORDS if {other, event} == set(counts.index)]
    levels = as_factor(column[folded.notna()]).cat.remove_unused_categories().cat.categories
    event = known[0] if known else cells.tidy(str(levels[-1])).casefold()
    word = text[folded == event].iloc[0]
    if not known:
        notes.append(f"The model is for the probability that {name} is {quote(word)}.")
    return (folded == event).astype(float).where(folded.notna()).rename(column.name), word


def as_times(column: pd.Series, value_codes: Mapping[Any, float] | None) -> pd.Series:
    """Visit times from numbers, dates, labelled numbers or text such as "week 4"."""
    if value_codes and column.dtype.kind == "O":
        known = {label: code for label, code in value_codes.items() if not NO_ANSWER.search(label)}
        column = column.astype(object).map(lambda label: known.get(label, label))
    column = clean(column)
    if types.is_float_dtype(column):
        return column
    text = as_text(column)
    days = days_from_clock(text)
    days = days_from_text(text, [], is_time=True) if days is None else days
    if days is not None:
        return days
    pattern = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")
    matches = {value: pattern.fullmatch(value) for value in text.dropna().unique()}
    frames = {match and (match[1].casefold(), match[3].casefold()) for match in matches.values()}
    if len(frames) == 1 and None not in frames:
        text = text.map({value: match[2] for value, match in matches.items() if match})
    return as_numbers(text, " Times must be numbers or dates.")


def _looks_numeric(text: pd.Series) -> bool:
    counts = text[~text.isin(cells.MISSING)].value_counts()
    counts = counts.iloc[:: len(counts) // 2000 + 1]  # A sample settles it.
    numeric = np.array([cells.is_number(value) for value in counts.index], dtype=bool)
    if numeric.any() and (counts[numeric].sum() >= counts.sum() / 2 or numeric.mean() > 0.5):
        return True
    with_unit = sum(bool(NUMBER_WITH_UNIT.fullmatch(value)) for value in counts.index)
    return with_unit > max(MOST_DOSES, len(counts) / 2)


def _in_formula(name: object) -> str:
    return str(name) if str(name).isidentifier() else f"`{name}`"
