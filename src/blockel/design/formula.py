"""Split a formula into its response, linear part, curves and offsets.

formulaic evaluates a formula's terms as Python. Every column name is first replaced by a plain
alias, so that no name from a data file is ever evaluated, and so that a column may be called
`lambda`, `log` or `x.1`.
"""

import ast
import builtins
import keyword
import re
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import formulaic
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS

from blockel import options
from blockel.design import operators, sizes
from blockel.design.functions import FUNCTIONS
from blockel.errors import InputError, UnknownColumn
from blockel.panel import SHAPES
from blockel.tables.cells import tidy
from blockel.wording import quote, suggest

EXAMPLE = "y ~ x1 + x2 + si(z1, z2)"
CONSTANTS = {"np", "contr", "Treatment", "Sum", "Helmert", "Diff", "Poly", *keyword.kwlist}
ADVICE = {
    **dict.fromkeys(("lag", "lags", "cols", "select"), "It belongs after the ~ of the model."),
    "factor": "Write C(...) for a factor.",
    "as.factor": "Write C(...) for a factor.",
    "s": "Write si(...) for the smooth term.",
    "ifelse": "Write np.where(condition, a, b).",
    "cbind": "It can only be the whole response, as in cbind(cases, size - cases) ~ ...",
}
CURVE = re.compile(r"_blockel_index_\d+_")
SPLIT = re.compile(r"(?<![\w.])(within|between)\(")
COUNTS = re.compile(r"\s*cbind\s*(?=\()")
ALIAS = re.compile(r"_blockel_\d+_")
STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
TOKEN = re.compile(
    rf"\bQ\(\s*(?P<patsy>{STRING})\s*\)|(?P<string>{STRING})|`(?P<quoted>[^`]*)`"
    r"|(?<![\w.])(?P<name>[^\W\d]\w*(?:\.\w+)*)(?:\s+(?=\())?|\^"
)


class Variable(NamedTuple):
    """A column as the formula uses it. `is_factor` says that it is wrapped in `C(...)`."""

    column: str
    is_factor: bool


class Smooth(NamedTuple):
    """One si(...): the terms of its index, the alias of the column that groups it, its shape."""

    terms: list[Term]
    by: str | None = None
    shape: str | None = None
    title: str | None = None  # As it was written, if its terms come from cols(...) or lags(...).


class Split(NamedTuple):
    """One within(...) or between(...): the alias that stands for it, and what it holds."""

    alias: str
    kind: str
    code: str


@dataclass(frozen=True)
class Formula:
    """The parts of a formula, written in aliases. With `failures`, the response is cbind's."""

    text: str
    variables: dict[str, Variable]
    response: str
    linear: list[Term]
    curves: list[Smooth]
    offsets: list[str]
    failures: str | None = None
    splits: tuple[Split, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "index" in state:  # The first release had one curve.
            state["curves"] = [Smooth(state.pop("index"))]
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def index(self) -> list[Term]:
        """The terms of all the curves, each once."""
        return list(dict.fromkeys(term for curve in self.curves for term in curve.terms))

    @property
    def by(self) -> list[str]:
        return [curve.by for curve in self.curves if curve.by]

    @property
    def has_intercept(self) -> bool:
        """Whether the first linear column is a constant. Otherwise a curve carries the level."""
        return bool(self.response) and not self.curves

    @property
    def responses(self) -> list[str]:
        return [code for code in (self.response, self.failures) if code]

    def curve_label(self, curve: Smooth) -> str:
        arguments = [self.label(term) for term in curve.terms]
        if curve.by:
            column, is_factor = self.variables[curve.by]
            arguments.append(f"by=C({column})" if is_factor else f"by={column}")
        return curve.title or f"si({', '.join(arguments)})"

    def label(self, code: object) -> str:
        """Put the column names back in a piece of the formula."""

        def restore(match: re.Match[str]) -> str:
            return self.variables[match[0]].column if match[0] in self.variables else match[0]

        return ALIAS.sub(restore, str(code))

    def columns_in(self, code: object) -> set[str]:
        return {self.variables[alias].column for alias in ALIAS.findall(str(code))}

    @cached_property
    def predictors(self) -> dict[str, Variable]:
        """The variables that a prediction needs."""
        parts = [*self.linear, *self.index, *self.by, *self.offsets]
        used = ALIAS.findall(" ".join(map(str, parts)))
        return {alias: self.variables[alias] for alias in used}

    @cached_property
    def sources(self) -> list[str]:
        """The aliases of the data's own columns, from which the `predictors` are made."""
        inside = {split.alias: split.code for split in self.splits}
        used = " ".join(inside.get(alias, alias) for alias in self.predictors)
        return list(dict.fromkeys(ALIAS.findall(used)))

    @cached_property
    def logical(self) -> set[str]:
        """The aliases that stand for true and false, as in I(p & q)."""
        return {name for code in self.expressions for name in operators.logical_names(code)}

    @property
    def term_codes(self) -> list[str]:
        """The Python of the right side, each piece once."""
        factors = [factor.expr for term in [*self.linear, *self.index] for factor in term.factors]
        return list(dict.fromkeys([*factors, *self.offsets]))

    @property
    def expressions(self) -> list[str]:
        """All the Python that the formula runs."""
        return [*self.responses, *self.term_codes, *(split.code for split in self.splits)]


def parse_formula(text: str, columns: Collection[str]) -> Formula:
    if not isinstance(text, str):
        raise InputError(f"The formula comes first and must be text, such as {EXAMPLE!r}.")
    response, tilde, _ = text.partition("~")
    if not (response.strip() and tilde):
        raise InputError(f"The formula needs a response and a ~, as in {EXAMPLE!r}.")
    code, variables = _use_aliases(tidy(text), columns)
    _check_symbols(code, text)
    code, splits = _extract_splits(code, variables)
    code, calls = _extract_curves(code)
    left, _, right = code.partition("~")
    label = Formula(text, variables, "", [], [], []).label
    sides = _response_parts(left)
    for part in (*sides, right, *(arguments for arguments, *_ in calls)):
        sizes.check_products(part)
        operators.check_arithmetic(part, lambda piece: CURVE.sub("si(...)", label(piece)))
    responses, terms = [_terms(side, text) for side in sides], _terms(right, text)
    if any(len(side) != 1 or len(side[0].factors) != 1 for side in responses):
        raise InputError("The response must be one column. Wrap arithmetic in I(...).")

    if not calls and not right.strip():
        raise InputError("The formula has nothing after the ~. For a mean alone, write y ~ 1.")
    if not (calls or operators.summed_names(right) or "1" in map(str, formulaic.Formula(right))):
        raise InputError("A model without si(...) always has an intercept. Leave out 0 + or - 1.")
    smooth = [str(term) for term in terms if CURVE.search(str(term))]
    if len(smooth) != len(calls) or not all(map(CURVE.fullmatch, smooth)):
        raise InputError(
            "si(...) must be a term of its own, added to the others with +. For a curve in each "
            "group, write si(t, by=arm)."
        )
    offsets = [term for term in terms if any(f.expr.startswith("offset(") for f in term.factors)]
    if any(len(term.factors) > 1 for term in offsets):
        raise InputError("offset(...) must be a term of its own, added to the others with +.")
    linear = [term for term in terms if term not in offsets and str(term) not in smooth]
    curves = [Smooth(_terms(arguments, text), by, shape) for arguments, by, shape in calls]
    response, *failures = (side[0].factors[0].expr for side in responses)
    formula = Formula(text, variables, response, linear, curves, [*map(str, offsets)], *failures)
    formula = replace(formula, splits=splits)
    _check_terms(formula)
    _check_roles(formula)
    return formula


def parse_linear(text: str, columns: Collection[str]) -> Formula:
    """The right side of a model that has no curve and no offset."""
    if not isinstance(text, str) or not text.strip(" ~"):
        raise InputError("Give its terms as text, such as 'C(time) + arm + y'.")
    code, variables = _use_aliases(tidy(text).removeprefix("~"), columns)
    _check_symbols(code, text)
    bare = _blank_strings(code)
    if "~" in _top_level(bare) or re.search(r"(?<![\w.])(si|offset)\(", bare):
        raise InputError("Give only the right side of a formula, without si(...) or offset(...).")
    if call := SPLIT.search(bare):
        raise InputError(f"{call[1]}(...) cannot be used here. Add it to the data as a column.")
    sizes.check_products(code)
    operators.check_arithmetic(code, Formula(text, variables, "", [], [], []).label)
    formula = Formula(text, variables, "", _terms(code, text), [], [])
    _check_terms(formula)
    return formula


def _check_symbols(code: str, text: str) -> None:
    bare = _blank_strings(code)
    if bare.count("(") != bare.count(")"):
        raise InputError(f"The brackets of the formula {text!r} do not match.")
    if re.search(r"&&|\|\||!(?!=)", bare) or re.search(r"[&<>]|[=!]=", _top_level(bare)):
        raise InputError(f"A condition in the formula cannot be read. {operators.LOGIC}")
    if "|" in _top_level(bare):
        raise InputError(
            "The formula has no random effects or |. Name the subjects with groups. "
            "For 'or', write I(p | q)."
        )
    if re.search(r"(?<![\w)\].])\.(?![\w.])", bare):
        raise InputError("The formula cannot use '.' for all other columns. Name each one.")


def nested_columns(formula: Formula) -> list[tuple[str, str]]:
    """The aliases in each a / b of two plain columns."""
    code = _use_aliases(tidy(formula.text), [v.column for v in formula.variables.values()])[0]
    pairs = operators.nested_pairs(code.partition("~")[2] if formula.response else code)
    return [pair for pair in pairs if all(map(ALIAS.fullmatch, pair))]


def _use_aliases(text: str, columns: Collection[str]) -> tuple[str, dict[str, Variable]]:
    aliases: dict[tuple[Variable, bool, bool], str] = {}

    def alias(column: str, before: str, after: str) -> str:
        if column not in columns:
            raise _no_such_column(column, columns, text)
        is_factor = re.search(r"\bC\(\s*$", before) and after.lstrip().startswith((")", ","))
        # As an operand of &, | or ~ a column is read as true or false, so it gets its own alias.
        is_operand = re.search(r"([&|]|[(,]\s*~)[\s(~]*$", before) or re.match(r"[\s)]*[&|]", after)
        is_logical = is_operand and _is_whole(before, after)
        # After by=, even 0 and 1 are levels.
        is_by = re.search(r"\bby\s*=\s*$", before)
        key = (Variable(column, bool(is_factor)), bool(is_logical), bool(is_by))
        return aliases.setdefault(key, f"_blockel_{len(aliases)}_")

    def rewrite(match: re.Match[str]) -> str:
        before, after = text[: match.start()], text[match.end() :]
        if match[0] == "^":
            return "**"  # As in R. Python would take it for a bitwise operator.
        if match["string"] or (match["name"] and re.match(r"\s*=(?!=)", after) and "(" in before):
            return match[0]
        if match["name"] is None:
            column = ast.literal_eval(match["patsy"]) if match["patsy"] else match["quoted"]
            return alias(tidy(column), before, after)
        if re.search(r"\bshape\s*=\s*$", before):  # A shell may have taken its quotes.
            return repr(match["name"])
        name, (root, dot, attribute) = match["name"], match["name"].partition(".")
        if after.lstrip().startswith("(") and not keyword.iskeyword(name):
            if dot and root in columns:
                return f"{alias(root, before, dot)}.{attribute}"
            if not (name == "cbind" and not before.strip() and "~" in after):
                _check_function(name, columns, text)
            return name
        is_constant = name not in columns and root in CONSTANTS
        return match[0] if is_constant else alias(name, before, after)

    code = TOKEN.sub(rewrite, text)
    return code, {name: variable for (variable, *_), name in aliases.items()}


def _is_whole(before: str, after: str) -> bool:
    """Whether a name is an operand by itself, and not part of a comparison or a sum."""
    return before.rstrip().endswith(tuple("(,{&|~")) and after.lstrip().startswith(tuple("),}&|"))


def _no_such_column(name: str, columns: Collection[str], text: str) -> InputError:
    unquoted = [c for c in columns if name in c and c in text and f"`{c}`" not in text]
    spaced = [column for column in unquoted if not column.isidentifier()]
    if spaced:
        name = spaced[0]
        return InputError(f"Put the column name {quote(name)} between backticks: `{name}`.")
    return UnknownColumn(f"There is no column {quote(name)}. {suggest(name, columns, 'columns')}")


def _check_function(name: str, columns: Collection[str], text: str) -> None:
    root = name.partition(".")[0]
    known = root in ("si", "within", "between", *FUNCTIONS, *TRANSFORMS) or hasattr(builtins, root)
    if name in ADVICE:
        raise InputError(f"The formula cannot use {name}(). {ADVICE[name]}")
    if known:
        return
    if any(name in column and column in text for column in columns if "(" in column):
        raise _no_such_column(name, columns, text)
    usual = ["si", "C", "I", "log", "sqrt", "exp", "scale", "center", "poly", "bs", "offset"]
    raise InputError(f"There is no function {name}(). {suggest(name, usual, 'usual ones')}")


def _blank_strings(code: str) -> str:
    return re.sub(STRING, lambda match: "_" * len(match[0]), code)


def _top_level(code: str) -> str:
    """Blank whatever stands inside a call or braces, and keep every position."""
    opened: list[bool] = []
    kept = []
    for position, character in enumerate(code):
        if character in "([{":
            is_call = position > 0 and (code[position - 1].isalnum() or code[position - 1] == "_")
            opened.append(is_call or character != "(")
        kept.append(" " if any(opened) else character)
        if character in ")]}" and opened:
            opened.pop()
    return "".join(kept)


def _arguments(code: str, start: int) -> tuple[list[str], int]:
    """The arguments of the call whose bracket opens before `start`, and where the call ends."""
    bare, stop = _blank_strings(code), start
    while stop < len(bare) and bare.count("(", start, stop + 1) >= bare.count(")", start, stop + 1):
        stop += 1
    commas = [start + comma.start() for comma in re.finditer(",", _top_level(bare[start:stop]))]
    spans = zip([start - 1, *commas], [*commas, stop], strict=True)
    return [piece for low, high in spans if (piece := code[low + 1 : high].strip())], stop + 1


def _response_parts(left: str) -> list[str]:
    """The response, or the successes and the failures. Inside cbind, arithmetic is arithmetic."""
    if not (call := COUNTS.match(left)):
        return [left]
    parts, stop = _arguments(left, call.end() + 1)
    if len(parts) != 2 or left[stop:].strip():
        raise InputError(
            "cbind takes the successes and the failures, as in cbind(cases, size - cases) ~ ..."
        )
    return [part if ALIAS.fullmatch(part) else f"I({part})" for part in parts]


def _extract_splits(code: str, variables: dict[str, Variable]) -> tuple[str, tuple[Split, ...]]:
    """Put an alias in place of each within(...) and between(...), and add it to the `variables`."""
    splits: dict[str, Split] = {}
    label = Formula("", variables, "", [], [], []).label
    while call := SPLIT.search(_blank_strings(code)):
        (arguments, stop), kind = _arguments(code, call.end()), call[1]
        inside = " ".join(arguments)
        is_nested = re.search(r"(?<![\w.])(si|within|between)\(", _blank_strings(inside))
        if len(arguments) != 1 or is_nested or not ALIAS.search(inside):
            raise InputError(f"{kind}(...) takes one column or transform, as in {kind}(log(x)).")
        if "~" not in code[: call.start()]:
            raise InputError(f"{kind}(...) belongs after the ~.")
        try:
            inside = ast.unparse(ast.parse(inside, mode="eval"))
        except SyntaxError:
            raise InputError(f"{kind}({label(inside)}) cannot be read.") from None
        name = f"{kind}({label(inside)})"
        split = splits.setdefault(name, Split(f"_blockel_{len(variables)}_", kind, inside))
        variables[split.alias] = Variable(name, False)
        code = code[: call.start()] + split.alias + code[stop:]
    return code, tuple(splits.values())


def _extract_curves(code: str) -> tuple[str, list[tuple[str, str | None, str | None]]]:
    """Put a name in place of each si(...). Gives each one's sum of terms, its by and its shape."""
    calls: list[tuple[str, str | None, str | None]] = []
    while call := re.search(r"(?<![\w.])si\(", _blank_strings(code)):
        arguments, stop = _arguments(code, call.end())
        if "~" not in code[: call.start()] or re.search(r"(?<![\w.])si\(", " ".join(arguments)):
            raise InputError("si(...) belongs after the ~, and cannot hold another si(...).")
        code = f"{code[: call.start()]}_blockel_index_{len(calls)}_{code[stop:]}"
        shapes = [argument for argument in arguments if re.match(r"shape\s*=", argument)]
        others = [argument for argument in arguments if argument not in shapes]
        calls.append((*_index_and_by(others), _shape(shapes)))
    return code, calls


def _shape(arguments: list[str]) -> str | None:
    if len(arguments) > 1:
        raise InputError("si(...) takes one shape=.")
    name = arguments[0].partition("=")[2].strip(" '\"") if arguments else "None"
    return None if name == "None" else options.choose("shape", name, SHAPES)


def _index_and_by(arguments: list[str]) -> tuple[str, str | None]:
    named = [argument for argument in arguments if re.match(r"by\s*=", argument)]
    index = "+".join(argument for argument in arguments if argument not in named)
    if not index:
        raise InputError("si() is empty. Name at least one column in it.")
    if re.search(r"[-/=~|<>]|\*\*", _top_level(_blank_strings(index))):
        raise InputError(
            "si(...) takes columns and terms, separated by commas, then by=, shape=, shrink= and "
            "signs=. Wrap arithmetic in I(...)."
        )
    if not named:
        return index, None
    by = re.fullmatch(
        rf"by=(?:({ALIAS.pattern})|C\(({ALIAS.pattern})\))", "".join(named[0].split())
    )
    if by is None or len(named) > 1:
        raise InputError(
            "by= takes one column, without quotes, as in si(t, by=arm) or si(t, by=C(site)). "
            "For other groups, add a column to the data."
        )
    return index, by[1] or by[2]


def _terms(code: str, text: str) -> list[Term]:
    """The terms in their written order. The level is no term, so 1 and 0 are ignored."""
    if names := operators.summed_names(code):
        return [Term([Factor(name, eval_method="lookup")]) for name in names]
    try:
        parsed = formulaic.Formula(code, _ordering="none")
    except (FormulaicError, SyntaxError, ValueError, AttributeError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else str(error).partition("\n")[0]
        if "_blockel_" in reason:
            reason = "an operator such as + is missing or misplaced"
        raise InputError(f"The formula {text!r} cannot be read: {reason.rstrip('.')}.") from None
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(f"The formula {text!r} must have exactly one ~.")
    return [term for term in parsed if str(term) != "1"]


def _check_terms(formula: Formula) -> None:
    for code in [*formula.responses[:1], *formula.linear, *formula.index, *formula.offsets]:
        if not formula.columns_in(code):
            raise InputError(f"The term {quote(str(code))} uses no column of the data.")
    for expression in formula.expressions:
        operators.check_logic(expression)


def _check_roles(formula: Formula) -> None:
    for curve in formula.curves:
        if not curve.terms or any("offset(" in str(term) for term in curve.terms):
            raise InputError("si(...) must hold at least one column, and no offset.")
    alone = [curve.terms[0] for curve in formula.curves if len(curve.terms) == 1]
    for term in formula.linear:
        # In arm * t + si(t), the curve stands for t.
        crossed = any(set(term.factors) < set(other.factors) for other in formula.linear)
        if term in formula.index and not (crossed and term in alone):
            name = formula.label(term)
            raise InputError(
                f"{quote(name)} is both in the linear part and in si(...), so its two effects "
                f"cannot be told apart. Keep one. (For an interaction, write x + x:{name}.)"
            )
    if {split.alias for split in formula.splits}.intersection(formula.by):
        raise InputError("by= needs groups, which within(...) and between(...) are not.")
    for term in [*formula.linear, *formula.index, *formula.by, *(s.code for s in formula.splits)]:
        if formula.columns_in(term) == formula.columns_in(formula.response):
            name = quote(formula.label(term))
            raise InputError(f"{name} is the response, so it cannot also be a predictor.")
