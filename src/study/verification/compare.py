"""Compare a run's numbers and wording with the shipped ones."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from study.article import numbers as numbers_file
from study.errors import StudyError
from study.provenance import PathLike
from study.verification.expected import EXPECTED, load
from study.verification.tolerance import Entry, Outcome, Tolerance, assess, section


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
    lines, passed = differences(old, new, config["verify"])
    settings = old["configuration"], new["configuration"]
    if changed := [key for key in settings[1] if settings[0].get(key) != settings[1][key]]:
        lines.append(f"The configuration differs from the shipped one in: {', '.join(changed)}.")
    remedy = f"If the change is intended: blockel-paper update --name {config['name']}"
    lines.append("Verified." if passed else f"NOT verified. {remedy}")
    return Report("\n".join(lines), passed)


def differences(old: Entry, new: Entry, tolerance: Tolerance) -> Outcome:
    """Compare the numbers and the claims of two versions of `numbers.json`."""
    before, after = by_key(old), by_key(new)
    shared = [(before[key], after[key]) for key in before if key in after]
    outcome = assess(shared, tolerance)
    others = [
        *section("No longer printed", [_shown(before[key]) for key in before if key not in after]),
        *section("Newly printed", [_shown(after[key]) for key in after if key not in before]),
        *section("Wording changed", _reworded(old["claims"], new["claims"])),
    ]
    reprinted = f"{sum(a['printed'] != b['printed'] for a, b in shared)} print differently."
    return Outcome([*others, *outcome.lines, reprinted], outcome.passed and not others)


def by_key(content: Entry) -> dict[str, Entry]:
    """The entries of `numbers.json`, by key."""
    return {entry["key"]: entry for entry in content["numbers"]}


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
