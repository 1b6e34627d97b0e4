"""A table as a LaTeX tabular, which needs no package."""

import re
import unicodedata

from blockel.display.grid import Grid
from blockel.wording import listing, warn

GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
GREEK += " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _letter(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


WESTERN = "«»ÐÞðþĄąĐđĘęĮįŊŋŲų„\u201a\u2039\u203a"
ESCAPES = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    **{mark: f"${mark}$" for mark in "<>|"},
    **{_letter(name): f"$\\{name}$" for name in GREEK.split()},
    # LaTeX's default encoding lacks these.
    **{mark: rf"{{\fontencoding{{T1}}\selectfont {mark}}}" for mark in WESTERN},
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "'": r"\textquotesingle{}",
    '"': r"\texttt{\char34}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "\N{MINUS SIGN}": "$-$",
}
# pdflatex knows the Latin letters up to here, but for nine, and dashes and quotation marks.
BEYOND_LATIN = re.compile(
    "[^\x00-\u017f\u0218-\u021b\u2013\u2014\u2018-\u201a\u201c-\u201e\u2026\u2039\u203a\u20ac]"
    "|[ĦħĸĿŀŉŦŧ\u017f]"
)


def as_latex(grid: Grid) -> str:
    def line(cells: list[str], is_number: list[bool]) -> str:
        pairs = zip(cells, is_number, strict=True)
        return " & ".join(_number(c) if number else _text(c) for c, number in pairs) + r" \\"

    columns = "".join("r" if is_number else "l" for is_number in grid.is_number)
    head = line(grid.headings, [False] * len(columns))
    body = [line(row, grid.is_number) for row in grid.rows]
    parts = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
    text = "\n".join([*parts, r"\end{tabular}", ""])
    if foreign := dict.fromkeys(BEYOND_LATIN.findall(text)):
        warn(
            f"The table has {listing(foreign)}, which pdflatex may not know. Compile it with "
            "XeLaTeX or LuaLaTeX, and a font that has those characters."
        )
    return text


def _text(text: str) -> str:
    escaped = "".join(ESCAPES.get(character, character) for character in text)
    if escaped.lstrip().startswith(("[", "*")):  # They would be arguments of the last row's end.
        escaped = "{}" + escaped
    return re.sub(r"([-,])(?=\1)", r"\1{}", escaped)  # Two in a row would be joined.


def _number(text: str) -> str:
    return _text(text).replace("-", "$-$").replace("inf", r"$\infty$")
