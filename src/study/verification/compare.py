"""Compare a run's numbers and wording with the shipped ones."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from study.article import numbers as numbers_file
from study.errors import StudyError
from study.provenance import PathLike
from study.verification.expected import EXPECTED, load

Entry = Mapping[str, Any]


class Report(NamedTuple):
    """What a comparison found, in words, and whether all agreed."""

    text: str
    passed: bool


def verify(config: Mapping[str, Any], numbers: PathLike, expected: PathLike = EXPECTED) -> Report:
    """Compare `numbers.json` with that shipped for the configuration of the same name."""
    try:
        old, new = load(config["name"], expected), numbers_file.read(numbers)
    except StudyError as error:
        return Report(str(error), passed=False)
    before, after = by_key(old), by_key(new)
    shared = [(before[key], after[key]) for key in before if key in after]
    problems = {
        "Moved": moved(shared, config["verify"]),
        "No longer printed": [_shown(before[key]) for key in before if key not in after],
        "Newly printed": [_shown(after[key]) for key in after if key not in before],
        "Wording changed": _reworded(old["claims"], new["claims"]),
    }
    lines = []
    for heading, found in problems.items():
        if found:
            lines += [f"{heading} ({len(found)}):", *(f"  {line}" for line in found)]
    settings = old["configuration"], new["configuration"]
    changed = [key for key in settings[1] if settings[0].get(key) != settings[1][key]]
    if changed:
        lines.append(f"The configuration differs from the shipped one in: {', '.join(changed)}.")
    identical = sum(was["value"] == now["value"] for was, now in shared)
    moves = len(problems["Moved"])
    lines.append(
        f"{len(shared)} numbers compared: {identical} identical, "
        f"{max(len(shared) - identical - moves, 0)} within tolerance, {moves} moved."
    )
    lines.append(describe_tolerance(config["verify"]))
    passed = not any(problems.values())
    remedy = f"If the change is intended: blockel-paper update --name {config['name']}"
    lines.append("Verified." if passed else f"NOT verified. {remedy}")
    return Report("\n".join(lines), passed)


def by_key(content: Entry) -> dict[str, Entry]:
    """The entries of `numbers.json`, by key."""
    return {entry["key"]: entry for entry in content["numbers"]}


def moved(pairs: Sequence[tuple[Entry, Entry]], tolerance: Mapping[str, float]) -> list[str]:
    """One line for each (expected, new) pair whose value or Monte Carlo error has moved."""
    lines = []
    for was, now in pairs:
        for field, remark in (("value", ""), ("mcse", " (its Monte Carlo error)")):
            if not _agrees(was[field], now[field], was["mcse"], tolerance):
                lines.append(
                    f"{was['key']}{remark}: {_digits(was[field])} -> {_digits(now[field])}"
                )
                break
    return lines


def describe_tolerance(tolerance: Mapping[str, float]) -> str:
    """The tolerance, in words."""
    return (
        "Tolerance: {absolute:g} + {relative:g} x |expected| + {monte_carlo:g} x its Monte Carlo "
        "standard error.".format(**tolerance)
    )


def _agrees(was: Any, now: Any, mcse: Any, tolerance: Mapping[str, float]) -> bool:
    # Missing and infinite values are stored as null and as text, and must match exactly.
    if not (isinstance(was, int | float) and isinstance(now, int | float)):
        return bool(was == now)
    noise = mcse if isinstance(mcse, int | float) else 0.0
    allowed = tolerance["absolute"] + tolerance["relative"] * abs(was)
    return abs(now - was) <= allowed + tolerance["monte_carlo"] * noise


def _reworded(old: list[Entry], new: list[Entry]) -> list[str]:
    """Claims whose evidence is the same test with another outcome. Editing prose is no change."""
    met = {tuple(claim["tests"]): claim["met"] for claim in old}
    return [
        f'{claim["at"]}: "{claim["words"]}" '
        + ("is the new wording" if claim["holds"] else "no longer holds")
        for claim in new
        if met.get(tuple(claim["tests"]), claim["met"]) != claim["met"]
    ]


def _shown(entry: Entry) -> str:
    return f"{entry['key']}: {entry['printed']}"


def _digits(value: Any) -> str:
    return f"{value:.7g}" if isinstance(value, int | float) else str(value or "none")
