"""Read a module without importing it."""

import ast
from pathlib import Path
from typing import Any

from study.errors import StudyError


def parse(path: Path) -> ast.Module:
    try:
        return ast.parse(path.read_bytes())
    except SyntaxError as error:
        raise StudyError(f"{path}:{error.lineno}: {error.msg}") from None


def literal(module: ast.Module, name: str) -> Any:
    """The constant that the module assigns to `name`, or None."""
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(found)], value) | ast.AnnAssign(
                ast.Name(found), _, ast.expr() as value
            ) if found == name:
                return ast.literal_eval(value)
    return None
