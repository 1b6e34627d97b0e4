"""Formulas that are too large, refused from their text before anything is expanded."""

import ast
import math
import re
from typing import Any

from blockel import limits
from blockel.design.operators import nodes

# The arguments that set the number of columns, by position.
BASES = {
    "poly": {1: "degree"},
    "bs": {1: "df", 3: "degree"},
    **{name: {1: "df"} for name in ("cr", "cs", "cc")},
}
# Terms may repeat or be removed, so only a count this far beyond the limit is refused unseen.
SLACK = 4
TOO_MANY = "Too many columns in the model"


def check_products(code: str) -> None:
    """Each further factor in a * b * c doubles the terms."""
    for node in nodes(code) if "*" in code else ():
        if node.operator.symbol != "+" and (count := _terms(node)) > SLACK * limits.COEFFICIENTS:
            advice = "For the interactions of pairs only, write (a + b + c)^2."
            limits.enforce(count, limits.COEFFICIENTS, TOO_MANY, advice)


def _terms(node: Any) -> int:
    if not hasattr(node, "operator"):
        return 1
    sizes, symbol = [*map(_terms, node.args)], node.operator.symbol
    if symbol == "**" and (power := str(getattr(node.args[1], "token", ""))).isdecimal():
        return sum(math.comb(sizes[0], k + 1) for k in range(min(int(power), sizes[0])))
    if symbol == "*":
        return math.prod(size + 1 for size in sizes) - 1
    return math.prod(sizes) if symbol == ":" else sum(sizes)


def check_bases(code: str, name: str, n_rows: int) -> None:
    """As in poly(x, 5000)."""
    is_called = re.search(rf"\b(?:{'|'.join(BASES)})\(", code)
    for node in ast.walk(ast.parse(code, mode="eval")) if is_called else ():
        if isinstance(node, ast.Call) and (names := BASES.get(ast.unparse(node.func))):
            given = [each for at, each in enumerate(node.args) if at in names]
            given += [each.value for each in node.keywords if each.arg in names.values()]
            for size in (each.value for each in given if isinstance(each, ast.Constant)):
                enforce(size if isinstance(size, int) else 0, n_rows, name)


def enforce(n_columns: int, n_rows: int, largest: str) -> None:
    advice = f"The largest term is {largest}."
    limits.enforce(n_columns, limits.COEFFICIENTS, TOO_MANY, advice)
    limits.enforce(
        n_columns * n_rows, limits.MODEL_CELLS, "Too many rows times model columns", advice
    )
