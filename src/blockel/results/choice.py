"""Which curve, and which group's, a caller means."""

import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from blockel.design.named_curves import NamedCurve
from blockel.errors import InputError
from blockel.tables.cells import parse_number, tidy
from blockel.wording import listing, quote, suggest


class Piece(NamedTuple):
    """What one band is for: a curve in a group, perhaps less that in another, all by number."""

    curve: int = 0
    group: int = 0
    minus: int | None = None


class ByCurve(dict[str, Any]):
    """A value for each curve's label. A position, or a column of the index, is a key too."""

    def __init__(self, curves: Sequence[NamedCurve], value: Callable[[NamedCurve], Any]) -> None:
        super().__init__({curve.label: value(curve) for curve in curves})
        self._curves = curves

    def __missing__(self, key: Any) -> Any:
        return self[find_curve(self._curves, key).label]


def by_curve(curves: Sequence[NamedCurve], value: Callable[[NamedCurve], Any]) -> Any:
    return value(curves[0]) if len(curves) == 1 else ByCurve(curves, value)


def require_curves(curves: Sequence[NamedCurve]) -> Sequence[NamedCurve]:
    if not curves:
        raise InputError(
            "The formula has no si(...), so the model has no curve and no index. For the mean "
            "along a column, use means() or plot_means(), or --means."
        )
    return curves


def find_curve(curves: Sequence[NamedCurve], key: Any) -> NamedCurve:
    labels = [curve.label for curve in require_curves(curves)]
    if isinstance(key, numbers.Integral):
        if not -len(curves) <= int(key) < len(curves):
            raise InputError(
                f"There is no curve {key}. Counted from 0, they are {listing(labels)}."
            )
        return curves[int(key)]
    name = tidy(str(key))
    for found in (
        [curve for curve in curves if _bare(curve.label) == _bare(name)],
        [curve for curve in curves if name in curve.names],
        [curve for curve in curves if name in curve.sources],
        [curve for curve in curves if name == curve.by],
    ):
        if len(found) > 1:
            choices = listing(curve.label for curve in found)
            raise InputError(f"{quote(key)} is in several curves. Choose from {choices}.")
        if found:
            return found[0]
    raise InputError(f"The model has no curve {quote(key)}. {suggest(name, labels, 'curves')}")


def find_pieces(curves: Sequence[NamedCurve], curve: Any, group: Any, minus: Any) -> list[Piece]:
    """All that fit what was said; None leaves a choice open."""
    chosen = list(require_curves(curves)) if curve is None else [find_curve(curves, curve)]
    levels = [level for level in (group, minus) if level is not None]
    if levels and not any(each.by for each in chosen):
        raise InputError(
            f"There are no groups in {' or '.join(each.label for each in chosen)}. For a curve in "
            "each group, write si(t, by=arm)."
        )
    grouped = [each for each in chosen if each.by]
    for level in levels:
        chosen = [each for each in chosen if _code(each, level) is not None]
        if not chosen:
            known = "; ".join(f"{each.label} has {listing(each.levels, 20)}" for each in grouped)
            raise InputError(f"There is no group {quote(level)}: {known}.")
    pieces = [
        Piece(each.number, code, _code(each, minus))
        for each in chosen
        for code in range(len(each.levels))
        if _code(each, group) in (None, code) and code != _code(each, minus)
    ]
    if not pieces:
        raise InputError("A difference needs two different groups.")
    return pieces


def _code(curve: NamedCurve, level: Any) -> int | None:
    """A level matches by its text or, failing that, by its number."""
    if level is None or curve.by is None:
        return None
    texts, wanted = [str(each) for each in curve.levels], tidy(str(level))
    if wanted in texts:
        return texts.index(wanted)
    number = parse_number(wanted, ".")
    alike = [k for k, text in enumerate(texts) if parse_number(text, ".") == number]
    return alike[0] if number is not None and len(alike) == 1 else None


def _bare(label: str) -> str:
    return "".join(label.split()).replace("`", "")
