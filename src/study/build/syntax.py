"""Read a module without importing it."""

import ast
import sys
from pathlib import Path
from typing import Any

from study.errors import StudyError


def parse(path: Path, source: bytes | None = None) -> ast.Module:
    try:
        return ast.parse(path.read_bytes() if source is None else source)
    except SyntaxError as error:
        raise StudyError(f"{path}:{error.lineno}: {error.msg}") from None


def dump(tree: ast.AST) -> str:
    """A tree as Python 3.11 writes it, so that results can move between versions of Python."""
    options: dict[str, Any] = {"show_empty": True} if sys.version_info >= (3, 13) else {}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):  # 3.12 leaves empty texts in a format's specification.
            node.values = [part for part in node.values if getattr(part, "value", None) != ""]
    return ast.dump(tree, **options).replace(", type_params" + "=[]", "")


def literal(module: ast.Module, name: str) -> Any:
    """The constant that the module assigns to `name`, or None."""
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(found)], value) | ast.AnnAssign(
                ast.Name(found), _, ast.expr() as value
            ) if found == name:
                return ast.literal_eval(value)
    return None
