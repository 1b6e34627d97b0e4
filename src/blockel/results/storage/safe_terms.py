"""Decide, from its syntax alone, whether a term from a file is safe to evaluate.

Whatever is not listed here is refused. Each piece of a term is given a sort, so that arithmetic
never meets text or Python's unbounded integers, where one `*` or `**` can fill the memory.
"""

import ast
import math
from collections.abc import Collection, Iterator
from enum import Enum, auto

import numpy as np

from blockel import limits
from blockel.design.sizes import BASES
from blockel.wording import quote

LONGEST_TERM = 5000
LARGEST_INTEGER = 2**63 - 1

_NUMPY = """
    abs absolute add arccos arccosh arcsin arcsinh arctan arctan2 arctanh cbrt ceil cos cosh deg2rad
    divide exp exp2 expm1 fabs floor floor_divide fmax fmin hypot isfinite isnan log log10 log1p
    log2 logaddexp logical_and logical_not logical_or maximum minimum mod multiply negative power
    rad2deg reciprocal rint sign sin sinh sqrt square subtract tan tanh trunc
"""
# The most arguments that each takes. One more would be an array to write into.
ELEMENTWISE = {
    **{f"np.{name}": getattr(np, name).nin for name in _NUMPY.split()},
    **dict.fromkeys(("log", "log2", "log10", "log1p", "exp", "exp2", "sqrt", "abs", "offset"), 1),
    **{"np.round": 2, ".round": 2, "np.clip": 3, ".clip": 3, ".between": 3, ".abs": 1},
}
SUMMARIES = {
    f"{owner}.{name}" for owner in ("np", "") for name in ("mean", "median", "std", "min", "max")
}
STANDARDISERS = {"center", "scale", "standardize"}
CONTRASTS = {
    *("Treatment", "Sum", "Helmert", "Diff", "Poly"),
    *(f"contr.{name}" for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly", "custom")),
}
MODULES = {"np", "contr"}
CONSTANTS = {"np.pi", "np.e", "np.inf", "np.nan"}
ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow)
LOGIC = (ast.BitAnd, ast.BitOr)
COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)


class Sort(Enum):
    NUMBER = auto()
    COLUMN = auto()  # Of numbers or truth values.
    LABELS = auto()  # Text, or a column of levels.
    SETTING = auto()  # None, a list, a mapping or a contrast.
    ENCODED = auto()  # A basis or a declared factor, which nothing may work on further.


class UnsafeTerm(Exception):
    """Says which piece of a term is not on the list."""

    def __init__(self, piece: ast.AST | str) -> None:
        self.piece = piece if isinstance(piece, str) else ast.unparse(piece)
        super().__init__(quote(self.piece))


def check_term(code: str, columns: Collection[str], factors: Collection[str]) -> None:
    """Raise UnsafeTerm unless `code` is safe. `columns` are its variables, `factors` among them."""
    # formulaic rewrites what stands between backticks, and would then run other code than this.
    if len(code) > LONGEST_TERM or "`" in code:
        raise UnsafeTerm(code)
    try:
        _Checker(columns, factors).sort(ast.parse(code, mode="eval").body)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise UnsafeTerm(code) from None


def stateful_calls(code: str) -> Iterator[str]:
    """The calls in a term whose constants were learnt from the fitted rows."""
    for node in ast.walk(ast.parse(code, mode="eval")):
        if isinstance(node, ast.Call) and ast.unparse(node.func) in {*STANDARDISERS, *BASES}:
            yield ast.unparse(node)


class _Checker:
    def __init__(self, columns: Collection[str], factors: Collection[str]) -> None:
        self.columns, self.factors = columns, factors

    def sort(self, node: ast.expr | None) -> Sort:
        match node:
            case ast.Constant(value=str()):
                return Sort.LABELS
            case ast.Constant(value=None):
                return Sort.SETTING
            case ast.Constant(value=int() | float()) if _integer_bound(node) <= LARGEST_INTEGER:
                return Sort.NUMBER
            case ast.Name(id=name) if name in self.columns:
                return Sort.LABELS if name in self.factors else Sort.COLUMN
            case ast.Name() | ast.Attribute() if ast.unparse(node) in CONTRASTS:
                return Sort.SETTING
            case ast.Attribute() if ast.unparse(node) in CONSTANTS:
                return Sort.NUMBER
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return self.settings(*items)
            case ast.Dict(keys=keys, values=values):
                return self.settings(*keys, *values)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Invert(), operand=operand):
                return self.numeric(operand)
            case ast.BinOp(left=left, op=op, right=right) if isinstance(op, ARITHMETIC + LOGIC):
                sort = self.numeric(left, right)
                if sort is Sort.COLUMN or _integer_bound(node) <= LARGEST_INTEGER:
                    return sort
            case ast.Compare(left=left, ops=[op], comparators=[right]):
                sorts = {self.sort(left), self.sort(right)}
                if isinstance(op, COMPARISONS) and not sorts & {Sort.SETTING, Sort.ENCODED}:
                    of_rows = Sort.COLUMN in sorts or ast.Name in (type(left), type(right))
                    return Sort.COLUMN if of_rows else Sort.NUMBER
            case ast.Call():
                return self.call(node)
        raise UnsafeTerm(node or "**")

    def numeric(self, *nodes: ast.expr) -> Sort:
        sorts = [self.sort(node) for node in nodes]
        for node, sort in zip(nodes, sorts, strict=True):
            if sort not in (Sort.NUMBER, Sort.COLUMN):
                raise UnsafeTerm(node)
        return Sort.COLUMN if Sort.COLUMN in sorts else Sort.NUMBER

    def settings(self, *nodes: ast.expr | None) -> Sort:
        for node in nodes:
            if self.sort(node) in (Sort.COLUMN, Sort.ENCODED):
                raise UnsafeTerm(node or "**")
        return Sort.SETTING

    def call(self, node: ast.Call) -> Sort:
        name, arguments = ast.unparse(node.func), node.args
        if isinstance(node.func, ast.Attribute) and ast.unparse(node.func.value) not in MODULES:
            name, arguments = f".{node.func.attr}", [node.func.value, *arguments]
        if any(word.arg is None or word.arg.startswith("_") for word in node.keywords):
            raise UnsafeTerm(node)
        named = {str(word.arg): word.value for word in node.keywords}
        if name in CONTRASTS:
            return self.settings(*arguments, *named.values())
        if not arguments:
            raise UnsafeTerm(node)
        first, *rest = arguments
        if (name in STANDARDISERS or name in BASES) and self.numeric(first) is Sort.COLUMN:
            self.settings(*rest, *named.values())
            _check_transform(node, BASES.get(name, {}), named)
            return Sort.ENCODED if name in BASES else Sort.COLUMN
        if name == "C" and self.sort(first) in (Sort.COLUMN, Sort.LABELS):
            self.settings(*rest, *named.values())
            return Sort.ENCODED
        if len(arguments) <= ELEMENTWISE.get(name, 0) and named.keys() <= {"lower", "upper"}:
            bounds = [*rest, *named.values()]
            return self.numeric(first, *(each for each in bounds if not _is_none(each, name)))
        if not named:
            return self.plain_call(node, name, arguments)
        raise UnsafeTerm(node)

    def plain_call(self, node: ast.Call, name: str, arguments: list[ast.expr]) -> Sort:
        match name, arguments:
            case "I", [value]:
                return self.sort(value)
            case _, [value] if name in SUMMARIES:
                self.numeric(value)
                return Sort.NUMBER
            case ".astype", [value, ast.Name(id="int" | "float" | "bool")]:
                return self.numeric(value)
            case ((".isin" | "np.isin"), [value, ast.List() | ast.Tuple() as choices]):
                self.settings(choices)
                is_factor = isinstance(value, ast.Name) and value.id in self.factors
                return Sort.COLUMN if is_factor else self.numeric(value)
            # Of a single number, it would give one of Python's integers.
            case "round", [value, *digits] if self.numeric(value) is Sort.COLUMN:
                self.numeric(*digits)
                return Sort.COLUMN
            case "np.where", [condition, *choices] if len(choices) == 2:
                sort, sorts = self.numeric(condition), set(map(self.sort, choices))
                if not sorts & {Sort.SETTING, Sort.ENCODED}:
                    return Sort.LABELS if Sort.LABELS in sorts else sort
        raise UnsafeTerm(node)


def _is_none(node: ast.expr, function: str) -> bool:
    return function.endswith(".clip") and isinstance(node, ast.Constant) and node.value is None


def _integer_bound(node: ast.expr) -> float:
    """At least the size of a checked piece, if it may be one of Python's own integers."""
    match node:
        case ast.Constant(value=int() as value):
            return value
        case ast.UnaryOp(op=op, operand=operand):
            return _integer_bound(operand) + isinstance(op, ast.Invert)
        case ast.Call(func=ast.Name(id="I" | "abs"), args=[value]):
            return _integer_bound(value)
        case ast.BinOp(left=left, op=op, right=right) if not isinstance(op, ast.Div):
            first, second = _integer_bound(left), _integer_bound(right)
            if isinstance(op, ast.Pow):
                return 1 if first <= 1 else first**second if second < 64 else math.inf
            return first * second if isinstance(op, ast.Mult) else first + second
    return 1  # A truth value, or no such integer.


def _check_transform(node: ast.Call, sizes: dict[int, str], named: dict[str, ast.expr]) -> None:
    # formulaic pastes this call's text between double quotes, in code that it then runs.
    if set(ast.unparse(node)) & set('"\\'):
        raise UnsafeTerm(node)
    for position, name in sizes.items():
        match node.args[position] if position < len(node.args) else named.get(name):
            case None | ast.Constant(value=None):
                pass
            case ast.Constant(value=int() as size) if size <= limits.COEFFICIENTS:
                pass
            case _:
                raise UnsafeTerm(node)
