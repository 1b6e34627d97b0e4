"""Operators that mean something else in a formula, or in Python, than their writer intends."""

import ast
import re
from collections.abc import Callable, Iterator
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode

from blockel.errors import InputError

LOGIC = (
    "Write & for and, | for or and ~ for not, inside I(...), with each comparison in brackets: "
    "I((age > 30) & (sex == 'f'))."
)
MEANINGS = {
    "**": "^ crosses terms with each other",
    "*": "* is an interaction",
    ":": ": is an interaction",
    "/": "/ nests one term in another",
    "-": "- removes a term",
    "+": "+ adds a term",
}
PRECEDENCE = {"+": 0, "-": 0, "*": 1, "/": 1, "in": 1, ":": 2, "**": 3}


def summed_names(code: str) -> list[str]:
    """The names, if the code only adds different ones. formulaic is slow to find that out."""
    names = [name.strip() for name in code.split("+")]
    return names if all(map(str.isidentifier, names)) and len(set(names)) == len(names) else []


def check_arithmetic(code: str, label: Callable[[object], str]) -> None:
    """Refuse arithmetic outside I(...), which formulaic would drop without a word."""
    for node in () if summed_names(code) else nodes(code):
        symbol = node.operator.symbol
        if symbol in MEANINGS and _is_arithmetic(node):
            shown = _last_step(node) if symbol in "+-" else _spell(node)
            meant = label(shown.replace(":", " * "))
            raise InputError(
                f"In a formula, {MEANINGS[symbol]}, so {label(shown)} does not compute anything. "
                f"For arithmetic, write I({meant})."
            )


def nested_pairs(code: str) -> list[tuple[str, str]]:
    """The sides of each a / b."""
    nested = (node for node in nodes(code) if node.operator.symbol == "/")
    return [(_spell(node.args[0]), _spell(node.args[1])) for node in nested]


def check_logic(expression: str) -> None:
    """Python reads a > 1 & b as a > (1 & b), and `and` does not work on columns."""
    for node in _python_nodes(expression):
        sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
        if isinstance(node, ast.BoolOp | ast.Not) or any(map(_operands, sides)):
            raise InputError(f"A condition in the formula cannot be read. {LOGIC}")


def logical_names(expression: str) -> set[str]:
    """The names that are themselves operands of &, | or ~."""
    operands = (each for node in _python_nodes(expression) for each in _operands(node))
    return {each.id for each in operands if isinstance(each, ast.Name)}


def _python_nodes(expression: str) -> Iterator[ast.AST]:
    if re.search(r"[&|~]|\b(?:and|or|not)\b", expression):
        yield from ast.walk(ast.parse(expression, mode="eval"))


def _operands(node: ast.AST) -> list[ast.expr]:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):
        return [node.left, node.right]
    is_not = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Invert)
    return [node.operand] if is_not else []  # type: ignore[attr-defined]


def nodes(code: str) -> Iterator[Any]:
    """The operators, innermost first. What cannot be parsed is reported elsewhere."""

    def walk(node: Any) -> Iterator[Any]:
        if isinstance(node, ASTNode):
            for argument in node.args:
                yield from walk(argument)
            yield node

    try:
        yield from walk(DefaultFormulaParser(include_intercept=False).get_ast(code))
    except (FormulaicError, SyntaxError, ValueError, AttributeError):
        return


def _is_arithmetic(node: Any) -> bool:
    symbol = node.operator.symbol
    numbers = [_spell(side) for side in node.args if re.fullmatch(r"[\d.]+", _spell(side))]
    if symbol in "+-" and numbers:
        return any(number not in ("0", "1") for number in numbers)
    if symbol in "*/" and numbers:
        return True
    try:
        sides = [set(side.to_terms()) for side in node.args]
    except (FormulaicError, TypeError):
        return False
    if symbol == "**":
        return len(sides[0]) == 1
    if symbol == "-":
        return len(sides) == 1 or not sides[0] & sides[1]
    return symbol != "+" and len(sides[0]) == 1 and sides[0] == sides[1]


def _last_step(node: Any) -> str:
    """Of x + visit - dob, the writer means visit - dob."""
    *before, right = node.args
    while before and isinstance(before[0], ASTNode) and before[0].operator.symbol == "+":
        before = [before[0].args[-1]]
    left = "".join(f"{_spell(each)} " for each in before if "_index_" not in _spell(each))
    return f"{left}{node.operator.symbol}{' ' if left else ''}{_spell(right, 1)}"


def _spell(node: Any, outer: int = 0) -> str:
    if not isinstance(node, ASTNode):
        return str(node.token)
    symbol = node.operator.symbol
    own = PRECEDENCE.get(symbol, 0)
    sides = [_spell(side, own) for side in node.args]
    joint = {"**": "^", ":": ":"}.get(symbol, f" {symbol} ")
    text = joint.join(sides) if len(sides) > 1 else symbol + sides[0]
    return f"({text})" if own < outer else text
