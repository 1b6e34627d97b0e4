"""Find numbers that were typed into a template instead of taken from the results."""

import re
from collections.abc import Iterator

from jinja2 import Environment

from study.article.tex import GROUP

_NUMBER = re.compile(
    r"(?<![A-Za-z\d])\d+(?:[.,]\d+)*"
    r"|\b(?:three|four|five|six|seven|eight|nine|ten|eleven|twelve|(?:thir|four|fif|six|seven"
    r"|eigh|nine)teen|(?:twen|thir|for|fif|six|seven|eigh|nine)ty|hundred|thousand|million"
    r"|per ?cent)\b",
    re.IGNORECASE,
)
# Digits that set the page or name something.
_NOT_A_RESULT = re.compile(
    r"(?<!\\)%.*"
    r"|\\(?:label|ref|eqref|url|multicolumn|cite[a-z]*|cmidrule(?:\(\w+\))?)\{[^{}]*\}"
    rf"|\\nonresult{GROUP}|\\(?:input|includegraphics|usepackage|documentclass|bibliography\w*)"
    r"\*?(?:\[[^][]*\])?\{[^{}]*\}|\\refin(?:\{[^{}]*\}){2}"
    r"|\\begin\{(?P<drawing>(?:tikz)?picture)\}(?s:.*?)\\end\{(?P=drawing)\}"
    r"|\\(?:re)?newcommand\{\\\w+\}\[\d\]|#\d|\\begin\{algorithmic\}\[\d\]|\*\{\d+\}"
    r"|[\d.]+(?:(?:pt|em|ex|cm|mm|fill?)\b|\\(?:text|line)width)"
    r"|\\renewcommand\{\\\w+(?:fraction|stretch)\}\{[\d.]+\}|!\d+!"
    r"|AR\(1\)|SHA-256"
)
_MATHEMATICS = re.compile(
    r"(?<!\\)\$(?P<inline>.+?)(?<!\\)\$|(?<!\\)\\\[.+?\\\]"
    r"|\\begin\{(?P<name>equation|align|gather)\*?\}.+?\\end\{(?P=name)\*?\}",
    re.DOTALL,
)
# What formulas are made of: 0, 1, 2, and a one-digit index or power.
_ALGEBRA = re.compile(r"(?<![\d.])(?<!\{,\})(?:[012]|(?<=[_^])\d)(?!\d|\.\d|\{,\}|\s*\\%)")
_CONTROL_WORD = re.compile(r"\\[A-Za-z]+")


def find_in_text(text: str) -> list[str]:
    """The numbers, in digits or in words, that stand alone in plain text."""
    return _NUMBER.findall(_NOT_A_RESULT.sub(_blank, text.replace("%", " ")))


def find_in_template(environment: Environment, source: str, name: str) -> Iterator[tuple[int, str]]:
    """The line and the text of each number typed into a template's LaTeX or its strings."""
    latex, lines = "", 1
    for line, kind, value in environment.lex(source, filename=name):
        if kind == "string":
            yield from ((line, typed) for typed in find_in_text(value))
        elif kind in ("data", "variable_begin"):
            piece = "\n" * (line - lines) + (value if kind == "data" else " x ")
            latex, lines = latex + piece, lines + piece.count("\n")
    latex = _MATHEMATICS.sub(_without_algebra, _NOT_A_RESULT.sub(_blank, latex))
    latex = _CONTROL_WORD.sub(_blank, latex)
    for match in _NUMBER.finditer(latex):
        yield latex.count("\n", 0, match.start()) + 1, match[0]


def _blank(match: re.Match[str]) -> str:
    return " " + "\n" * match[0].count("\n")


def _without_algebra(formula: re.Match[str]) -> str:
    only_a_number = re.fullmatch(r"[-\d\s]+", formula["inline"] or "")
    return formula[0] if only_a_number else _ALGEBRA.sub(" ", formula[0])
