"""Decide which differences between two runs are within the configuration's tolerance."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Entry = Mapping[str, Any]
Tolerance = Mapping[str, float]

_INDEX_INTERVAL = re.compile(r"alpha\d+/(coverage|length|open)")


class Outcome(NamedTuple):
    """The report's lines on a set of numbers, and whether none of them moved."""

    lines: list[str]
    passed: bool


def assess(pairs: Sequence[tuple[Entry, Entry]], tolerance: Tolerance) -> Outcome:
    """Compare (expected, new) entries.

    The settings can let a few numbers drift by a part of their Monte Carlo error, as when one
    replication's search ends elsewhere. An edited method shifts far more than a few.
    """
    differing = [pair for pair in pairs if not _within(*pair, 0.0, tolerance)]
    drifted = [pair for pair in differing if _within(*pair, _drift(*pair, tolerance), tolerance)]
    if len(differing) > math.ceil(tolerance["drifting_share"] * len(pairs)):
        drifted = []
    moved = [pair for pair in differing if pair not in drifted]
    identical = sum(
        (was["value"], was["mcse"]) == (now["value"], now["mcse"]) for was, now in pairs
    )
    lines = [
        *section("Drifted, within tolerance", [_change(*pair) for pair in drifted]),
        *section("Moved", [_change(*pair) for pair in moved]),
        f"{len(pairs)} numbers compared: {identical} identical, "
        f"{len(pairs) - identical - len(moved)} within tolerance, {len(moved)} moved.",
        "Tolerance: {absolute:g} + {relative:g} x |expected|.".format(**tolerance),
    ]
    if tolerance["drifting_share"]:
        lines[-1] += (
            " Up to {drifting_share:.0%} of the numbers may drift further, by {monte_carlo:g} Monte"
            " Carlo standard errors, or twice that for intervals of alpha and counts of failures."
        ).format(**tolerance)
    return Outcome(lines, passed=not moved)


def section(heading: str, lines: list[str]) -> list[str]:
    """Lines under a heading that counts them, or nothing if there are none."""
    return [f"{heading} ({len(lines)}):", *(f"  {line}" for line in lines)] if lines else []


def _drift(expected: Entry, new: Entry, tolerance: Tolerance) -> float:
    key = expected["key"]
    if all(isinstance(entry["mcse"], int | float) for entry in (expected, new)):
        if _INDEX_INTERVAL.search(key):
            # One end that opens can move a mean length by a whole standard error.
            return 2 * tolerance["monte_carlo"] * max(expected["mcse"], new["mcse"])
        return tolerance["monte_carlo"] * expected["mcse"]
    if expected["column"] == "failed":
        # Searches that fail are the least stable, so these vary like Poisson counts.
        return max(2.0, 2 * tolerance["monte_carlo"] * math.sqrt(expected["value"]))
    if key.startswith("comparison/") and key.endswith((":count", ":total")):
        return max(1.0, tolerance["monte_carlo"] * math.sqrt(expected["value"]))
    return 0.0


def _within(was: Entry, now: Entry, extra: float, tolerance: Tolerance) -> bool:
    def agree(old: Any, new: Any) -> bool:
        # Missing and infinite values are stored as null and as text, and must match exactly.
        if not (isinstance(old, int | float) and isinstance(new, int | float)):
            return bool(old == new)
        return abs(new - old) <= tolerance["absolute"] + tolerance["relative"] * abs(old) + extra

    return agree(was["value"], now["value"]) and agree(was["mcse"], now["mcse"])


def _change(was: Entry, now: Entry) -> str:
    def show(value: Any) -> str:
        return f"{value:.7g}" if isinstance(value, int | float) else str(value or "none")

    if was["value"] == now["value"]:
        return f"{was['key']}: Monte Carlo error {show(was['mcse'])} -> {show(now['mcse'])}"
    return f"{was['key']}: {show(was['value'])} -> {show(now['value'])}"
