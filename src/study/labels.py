"""How the labels of the results files read and look in tables and figures."""

import ast
import re
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from study.build.syntax import literal, parse

_METHODS = Path(__file__).parents[1] / "blockel/methods"
# Okabe and Ito's palette, with a marker each, so that a grey print can be read too.
PAPER_STYLES = {
    "profile-bel": ("#0072B2", "o"),
    "naive-el": ("#CC79A7", "v"),
    "gee-wald": ("#009E73", "s"),
    "gee-poly": ("#E69F00", "^"),
    "stable-bel": ("#D55E00", "D"),
}
_SPARE_STYLES = [
    *(("#56B4E9", "P"), ("#000000", "X"), ("#882255", "p"), ("#999933", "<")),
    *(("#332288", ">"), ("#8C510A", "h"), ("#44AA99", "*"), ("#AA4499", "d")),
]
_VARIANT_STYLE = ("#555555", "P")
_NAMES = {
    "gaussian": "Gaussian",
    "bernoulli": "Bernoulli",
    "poisson": "Poisson",
    "independence": "Independence",
    "exchangeable": "Exchangeable",
    "ar1": "AR(1)",
}
_BRIEF = {"independence": "Ind.", "exchangeable": "Exch."}


class Look(NamedTuple):
    """How a method appears."""

    label: str
    colour: str
    marker: str


@cache
def method_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in _METHODS.glob("[!_.#]*.py"))


def look(method: str) -> Look:
    """No import shows what this reads, so a step that draws methods must `watch` their looks."""
    return Look(display_name(method), *_styles().get(method, _VARIANT_STYLE))


def display_name(label: str, brief: bool = False) -> str:
    """The printed name of a method, family or correlation. Anything else prints as it is."""
    method, _, ingredient = label.partition(".")
    if method not in method_names():
        return (_NAMES | _BRIEF if brief else _NAMES).get(label, label)
    if not ingredient:
        return _method_label(method)
    if own := (literal(_tree(method), "LABELS") or {}).get(ingredient):
        return own
    return f"no {ingredient}" if brief else f"{_method_label(method)} without {ingredient}"


@cache
def _tree(method: str) -> ast.Module:
    return parse(_METHODS / f"{method.replace('-', '_')}.py")


@cache
def _method_label(method: str) -> str:
    """The words before a colon at the start of its docstring, or else its name in capitals."""
    docstring = ast.get_docstring(_tree(method))
    if given := re.match(r"([^:\n]{1,24}):", docstring or ""):
        return given[1]
    words = method.split("-")
    return "-".join(
        word.upper() if word in ("bel", "el", "gee") else word.title() for word in words
    )


@cache
def _styles() -> dict[str, tuple[str, str]]:
    """A further method's style follows from its name, unless another has taken that one."""
    styles, count = dict(PAPER_STYLES), len(_SPARE_STYLES)
    for method in method_names():
        start = zlib.crc32(method.encode())
        choices = [_SPARE_STYLES[(start + step) % count] for step in range(count)]
        styles.setdefault(
            method, next((s for s in choices if s not in styles.values()), choices[0])
        )
    return styles


def symbol(target: str) -> str:
    """A target such as `beta1` in TeX's mathematics, without the dollars."""
    letter = target.rstrip("0123456789")
    position = target.removeprefix(letter)
    return rf"\{letter}_{{{position}}}" if position else rf"\{letter}"
