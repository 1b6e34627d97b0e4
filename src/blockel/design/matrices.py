"""Evaluate a formula's terms with formulaic."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import formulaic
import numpy as np
import pandas as pd
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from blockel import limits
from blockel.design import sizes
from blockel.design.formula import ALIAS, Formula, Smooth
from blockel.design.functions import FUNCTIONS, require_known
from blockel.design.operators import LOGIC
from blockel.errors import InputError
from blockel.panel import CurveTerm, Floats
from blockel.wording import listing, locate, quote

INTERCEPT = "Intercept"
MANY_LEVELS = 25
# The levels of such a factor were matched when its column was read.
PLAIN_FACTOR = re.compile(rf"{ALIAS.pattern}|C\({ALIAS.pattern}\)")
ID_ADVICE = "Is it an identifier, or a number stored as text? Subjects belong in groups."


@dataclass(frozen=True)
class Predictors:
    """The right-hand side on some rows, and the recipe that gives it on others."""

    linear: Floats
    index: Floats
    offset: Floats
    recipe: formulaic.ModelSpec | None
    names: list[str]  # Of the linear columns, then of the index columns.
    terms: dict[str, list[str]]  # The names that belong to each term of the formula.
    curves: list[CurveTerm]


def evaluate_response(formula: Formula, code: str, frame: pd.DataFrame) -> Floats:
    name = quote(formula.label(code))
    with _explained(formula, name):
        values = np.asarray(evaluate(code, frame), dtype=float)
    if values.shape != (len(frame),):
        raise InputError(f"The response {name} must be one column.")
    _require_finite(values, name, frame.index)
    return values


def factor_values(formula: Formula, code: str, frame: pd.DataFrame) -> pd.Series | Floats:
    """One factor of a term: a categorical, or a matrix of numbers."""
    if code in formula.variables and (values := frame[code].values).dtype == float:
        return np.asarray(values)[:, None]
    name = quote(formula.label(code))
    sizes.check_bases(code, name, len(frame))
    with _explained(formula, name):
        values = evaluate(code, frame)
        levels = _as_categorical(values, frame.index)
        if levels is not None:
            return levels
        numbers = as_matrix(values).astype(float, copy=False)
    if len(numbers) != len(frame):
        raise InputError(f"{name} must have one value for each row.")
    _require_finite(numbers, name, frame.index)
    return numbers


def inspect_factors(
    formula: Formula, frame: pd.DataFrame, notes: list[str]
) -> dict[str, pd.Series]:
    """Check each factor and the model's size before any dummy is made.

    Returns the values of the categorical factors that are linear terms or by=, by name.
    """
    terms = [*formula.linear, *formula.index]
    if not terms:
        return {}
    widths, categorical = {}, {}
    for code in dict.fromkeys([*formula.term_codes, *formula.by]):
        values = factor_values(formula, code, frame)
        if isinstance(values, pd.Series):
            widths[code] = _check_levels(values, quote(formula.label(code)), notes)
            categorical[code] = values
        else:
            widths[code] = values.shape[1]

    counts = [
        math.prod(widths[factor.expr] for factor in term.factors) - (str(term) in categorical)
        for term in terms
    ]
    sizes.enforce(sum(counts), len(frame), quote(formula.label(terms[counts.index(max(counts))])))
    in_index = sum(counts[len(formula.linear) :])
    limits.enforce(in_index, limits.INDEX_COLUMNS, "Too many columns in si(...)")
    main_effects = [str(term) for term in formula.linear if str(term) in categorical]
    return {formula.label(code): categorical[code] for code in [*main_effects, *formula.by]}


def evaluate_predictors(
    formula: Formula,
    frame: pd.DataFrame,
    recipe: formulaic.ModelSpec | None = None,
    spanned: Sequence[Term] = (),
) -> Predictors:
    """Build the columns; with `recipe`, by the levels, centres and knots of an earlier call.

    The `spanned` terms get no columns, but interactions are coded as if they did.
    """
    terms = [*formula.index, *formula.linear]
    if recipe is None and not spanned and (plain := _plain_columns(formula, frame, terms)):
        matrix = np.column_stack([np.ones(len(frame)), *plain])
        blocks = [[INTERCEPT], *([str(term)] for term in terms)]
    else:
        result = encoded(formula, frame, recipe, spanned)
        matrix, recipe = np.asarray(result, dtype=float), result.model_spec
        blocks = [block.columns for block in result.model_spec.structure]
    ends = list(accumulate(map(len, blocks)))
    first = 0 if formula.has_intercept else ends[len(formula.index)]
    linear = slice(first, ends[-1 - len(formula.offsets)])
    names = [formula.label(name) for block in blocks for name in block]
    if matrix.shape[1] - linear.stop != len(formula.offsets):
        raise InputError("offset(...) must hold one numeric column.")
    if not np.isfinite(matrix).all():
        for name, column in zip(names, matrix.T, strict=True):
            _require_finite(column, quote(name), frame.index)
    offset = matrix[:, linear.stop :].sum(axis=1) if formula.offsets else np.zeros(len(matrix))
    owned = [range(start, stop) for start, stop in pairwise(ends)]
    of_index = dict(zip(formula.index, owned, strict=False))
    index: list[int] = []
    members, index_names, curves = {}, [], []
    for curve in formula.curves:
        for term in curve.terms:
            suffix = name_suffix(formula, curve, term)
            members[formula.label(term) + suffix] = [names[j] + suffix for j in of_index[term]]
            index_names += members[formula.label(term) + suffix]
        own_columns = [j for term in curve.terms for j in of_index[term]]
        by = None if curve.by is None else frame[curve.by].cat.codes.to_numpy(np.int64)
        curves.append(CurveTerm(len(own_columns), by, curve.shape))
        index += own_columns
    every_name = names[linear] + index_names
    coded = terms if recipe is None else list(recipe.formula)[1:]
    for term, own in list(zip(coded, owned, strict=True))[len(of_index) :]:
        if own.stop <= linear.stop:
            members[formula.label(term)] = names[own.start : own.stop]
    in_place = slice(1, 1 + len(index))  # A slice needs no copy.
    z = matrix[:, in_place if index == list(range(len(names))[in_place]) else index]
    return Predictors(matrix[:, linear], z, offset, recipe, every_name, members, curves)


def encoded(
    formula: Formula,
    frame: pd.DataFrame,
    recipe: formulaic.ModelSpec | None = None,
    spanned: Sequence[Term] = (),
) -> Any:
    """formulaic's matrix. With a constant and the index first, factors and interactions are coded
    without the columns that the curve already spans.
    """
    hidden = [term for term in spanned if term not in formula.index]
    if recipe is None:
        constant = Term([Factor("1", eval_method="literal")])
        offsets = [Term([Factor(code, eval_method="python")]) for code in formula.offsets]
        own = [term for term in formula.linear if term not in spanned]
        terms = [constant, *formula.index, *hidden, *own, *offsets]
        recipe = formulaic.ModelSpec(
            formulaic.SimpleFormula(terms, _ordering="none"), na_action="ignore", output="numpy"
        )
    with _explained(formula, "The formula"):
        for code, (_, state) in recipe.encoder_state.items():
            if "categories" in state and not PLAIN_FACTOR.fullmatch(code):
                constants = dict(recipe.transform_state)
                require_known(evaluate(code, frame, constants), state["categories"])
        result: Any = recipe.get_model_matrix(frame.reset_index(drop=True), context=FUNCTIONS)
    if not hidden:
        return result
    # The structure keeps each term's coding, so these have done their work.
    structure = [each for each in result.model_spec.structure if each.term not in hidden]
    kept = formulaic.SimpleFormula([each.term for each in structure], _ordering="none")
    return encoded(formula, frame, result.model_spec.update(formula=kept, structure=structure))


def _plain_columns(formula: Formula, frame: pd.DataFrame, terms: list[Term]) -> list[Floats]:
    """The terms, if each is a column of numbers. formulaic would take longer than the fit."""
    if formula.offsets or not all(str(term) in formula.variables for term in terms):
        return []
    columns: list[Any] = [frame[str(term)].values for term in terms]
    return columns if all(column.dtype == float for column in columns) else []


def name_suffix(formula: Formula, curve: Smooth, term: Term) -> str:
    """A term that is in several curves has a weight in each, and these need different names."""
    is_shared = sum(term in each.terms for each in formula.curves) > 1
    return f" in {formula.curve_label(curve)}" if is_shared else ""


def evaluate(code: str, frame: pd.DataFrame, state: dict[str, Any] | None = None) -> Any:
    """Run one expression. Transforms such as `center` keep their constants in `state`."""
    if ALIAS.fullmatch(code):
        return frame[code]
    names = {**TRANSFORMS, **FUNCTIONS, **dict(frame.items())}
    return stateful_eval(code, names, {}, {} if state is None else state, None)


def as_matrix(values: Any) -> np.ndarray:
    """What `evaluate` gave, with a column for each of its parts."""
    values = getattr(values, "__wrapped__", values)
    parts = values.values() if isinstance(values, dict) else [values]
    return np.column_stack([np.asarray(part) for part in parts])


def _as_categorical(values: Any, rows: pd.Index) -> pd.Series | None:
    metadata = getattr(values, "__formulaic_metadata__", None)
    declared = metadata is not None and metadata.kind is Factor.Kind.CATEGORICAL
    values = getattr(values, "__wrapped__", values)
    if declared or (isinstance(values, pd.Series) and values.dtype.kind == "O"):
        return pd.Series(pd.Categorical(values), index=rows)
    return None


def _check_levels(values: pd.Series, name: str, notes: list[str]) -> int:
    levels = values.cat.categories
    limits.enforce(len(levels), limits.FACTOR_LEVELS, f"Too many levels in {name}", ID_ADVICE)
    if values.isna().any():
        raise InputError(f"{name} has no level in {locate(values.index[values.isna()])}.")
    if len(levels) == 1:
        raise InputError(
            f"{name} is constant: it is {quote(levels[0])} in every row used. Remove it."
        )
    hidden = [level for level in levels if str(level).startswith("__")]
    if hidden:  # formulaic would drop their columns without a word.
        raise InputError(f"{name} has levels that start with __: {listing(hidden)}. Rename them.")
    if len(levels) > MANY_LEVELS:
        notes.append(f"{name} is a factor with {len(levels)} levels. {ID_ADVICE}")
    return len(levels)


def _require_finite(values: Floats, name: str, rows: pd.Index) -> None:
    if not (finite := np.isfinite(values)).all():
        bad = ~finite.reshape(len(rows), -1).all(axis=1)
        hint = " The logarithm needs positive values." if "log" in name else ""
        raise InputError(f"{name} is infinite or undefined in {locate(rows[bad])}.{hint}")


@contextmanager
def _explained(formula: Formula, subject: str) -> Iterator[None]:
    """Report whatever the user's expressions raise as bad input."""
    try:
        with np.errstate(all="ignore"):
            yield
    except MemoryError:
        raise
    except Exception as error:
        reason = formula.label(error)
        if isinstance(error, TypeError) and "categor" in reason.lower():
            reason = "it does arithmetic on a column of text. Compare it, as in (arm == 'drug')"
        elif isinstance(error, TypeError) and re.search(r"bitwise|[&|~]|and_|or_|invert", reason):
            reason = f"a condition in it is not true or false. {LOGIC}"
        raise InputError(f"{subject} cannot be computed: {reason.rstrip('.')}.") from error
