"""Word the list of what moved."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from study.changes import movements
from study.changes.causes import Causes
from study.changes.movements import ClaimChange, Move
from study.changes.versions import Version
from study.lineage import Entry
from study.verification.compare import by_key

_NO_CAUSE = "no setting, data or code: see the template, the installed packages and the processor"


class Section(NamedTuple):
    """A heading, and items of one or more lines."""

    heading: str
    items: list[str]


class Changes:
    """What differs between two versions. Items with the same causes share a mark, such as [1]."""

    def __init__(self, old: Version, new: Version) -> None:
        self._versions, self._causes = (old, new), Causes(old, new)
        self._marks: dict[tuple[str, ...], str] = {}
        before, after = old.content, new.content
        moves = movements.moves(before, after)
        self._sections = [
            Section(
                "Numbers that moved, in Monte Carlo errors",
                [self._move(m, f"{m.in_errors:.2f}") for m in moves if m.in_errors is not None],
            ),
            Section(
                "Numbers without a Monte Carlo error that moved, by relative size",
                [self._move(m, f"{m.relative:.1%}") for m in moves if m.in_errors is None],
            ),
            Section("Claims", [*map(self._claim, movements.claim_changes(before, after))]),
            Section("Figures that differ", [*self._figures(before["files"], after["files"])]),
            Section("Newly printed", [*map(_printed, movements.only_in(after, before))]),
            Section("No longer printed", [*map(_printed, movements.only_in(before, after))]),
        ]
        shared = len(by_key(before).keys() & by_key(after).keys())
        self._count = f"Of the {shared} numbers that both print, {len(moves)} moved."

    def text(self, most: int | None = None) -> str:
        """The list, with at most so many items under each heading."""
        old, new = self._versions
        lines = [f"From {old.label} to {new.label}.", *filter(None, [old.caveat, new.caveat])]
        lines.append(self._count)
        for section in self._sections:
            lines += _lines(f"{section.heading} ({len(section.items)}):", section.items, most)
        shown = "\n".join(lines)
        for causes, mark in self._marks.items():
            if mark in shown:
                lines += _lines(f"{mark} Changed upstream:", list(causes) or [_NO_CAUSE], most)
        return "\n".join(lines)

    def _mark(self, causes: tuple[str, ...]) -> str:
        return self._marks.setdefault(causes, f"[{len(self._marks) + 1}]")

    def _move(self, move: Move, size: str) -> str:
        old, new = move
        change = _arrow(old["value"], new["value"])
        if old["value"] == new["value"]:
            change = f"its error, {_arrow(old['mcse'], new['mcse'])}"
        mark = self._mark(self._causes.of_number(new))
        return f"{size:>7}  {new['key']}: {change}  ({new['uses'][0][0]}) {mark}"

    def _claim(self, change: ClaimChange) -> str:
        kind, old, new = change
        sides = [claim for claim in (old, new) if claim]
        words = " -> ".join(dict.fromkeys(f'"{claim["words"]}"' for claim in sides))
        line = f"{kind}: {words}  ({sides[-1]['at']})"
        if not (old and new) or old["values"] == new["values"]:
            return line + (", not supported" if new and not new["holds"] else "")
        evidence = zip(old["values"], new["values"], strict=True)
        tests = "".join(f"\n    was {was}, now {now}" for was, now in evidence if was != now)
        return f"{line} {self._mark(self._causes.of_claim(new))}{tests}"

    def _figures(self, old: Entry, new: Entry) -> Iterator[str]:
        for path, origin in new.items():
            was = old.get(path, origin)
            if origin["rule"] == "figure" and was["sha256"] != origin["sha256"]:
                yield f"{path} {self._mark(self._causes.of_file(path))}"


def _lines(heading: str, items: list[str], most: int | None) -> list[str]:
    shown = items[:most]
    rest = [f"and {len(items) - len(shown)} more"] if len(shown) < len(items) else []
    return ["", heading, *(f"  {item}" for item in [*shown, *rest])] if items else []


def _printed(entry: Entry) -> str:
    return f"{entry['key']}: {entry['printed']}  ({entry['uses'][0][0]})"


def _arrow(*values: Any) -> str:
    """An old and a new value, to six digits or to as many as tell them apart."""
    for digits in range(6, 18):
        old, new = ("none" if value is None else f"{float(value):.{digits}g}" for value in values)
        if old != new:
            break
    return f"{old} -> {new}"
