"""Recompute a random sample of the results with the working tree, and compare the shipped ones."""

import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain, zip_longest
from pathlib import Path

from study.article.numbers import storable
from study.errors import StudyError
from study.simulation.plan import CELL_KEYS, Settings
from study.verification import expected, pack, units
from study.verification.compare import Report, differences
from study.verification.recompute import COMPARISON, compare_again
from study.verification.tolerance import Entry, Outcome, assess
from study.verification.units import Row, Unit

_KINDS = {"simulation": "the main study", "hard": "the hard designs"}
_OTHERS = "the applications and the check of the theory"
_LABELS = ("table", "design", *CELL_KEYS, "method", "corr", "term", "target", "measure")
_MOST_LINES = 8


def spot_check(name: str, minutes: float, seed: int | None = None) -> Report:
    """Check every derived number, one unit of each kind, and then more until the time is up."""
    if not 0 < minutes < math.inf:
        raise StudyError(f"The minutes must be a positive number, not {minutes:g}.")
    seed = random.SystemRandom().randrange(10**6) if seed is None else seed
    content = expected.load(name)
    with pack.opened(Path(expected.EXPECTED, name)) as shipped:
        print(f"Seed {seed}. `--seed {seed}` draws the same sample again.", flush=True)
        if changed := shipped.changed_settings():
            return Report(
                f"NOT verified. Since the results were shipped, {changed} changed.", False
            )
        config = shipped.settings_now()
        units.prepare()
        start, order = time.monotonic(), draw(units.every_unit(config, shipped.results), seed)
        files = {file for unit in order for file in units.FILES[unit.kind]}
        tables = {file: units.read(shipped.results / file) for file in files}
        passed = _derived(shipped, config, content)
        done, at_least = [], len(set(map(_kind, order)))
        for unit, made in units.compute(order, config, True, start + 60 * minutes, at_least):
            old = (row for file in made for row in tables[file] if Unit.of(unit.kind, row) == unit)
            passed &= _show(unit.name, _compare(old, chain(*made.values()), config))
            done.append(unit)
    covered, whole = Counter(map(_kind, done)), Counter(map(_kind, order))
    lines = [
        f"In {time.monotonic() - start:.0f} s, seed {seed} covered every derived number and",
        *(f"  {covered[kind]} of the {count} parts of {kind}" for kind, count in whole.items()),
        f"The rows are kept in {units.kept_in(config)}/",
        "The sample agrees with the shipped results." if passed else "NOT verified.",
    ]
    return Report("\n".join(lines), passed)


def draw(found: list[Unit], seed: int) -> list[Unit]:
    """All units in a random order, in which the kinds take turns, and within each the methods."""
    random.Random(seed).shuffle(found)
    # The trial comes first of its kind, since it fits every method.
    found.sort(key=lambda unit: unit.kind != "epil")
    kinds: dict[str, dict[str, list[Unit]]] = defaultdict(lambda: defaultdict(list))
    for unit in found:
        kinds[_kind(unit)][unit.label("method").partition(".")[0]].append(unit)
    return _in_turn(_in_turn(methods.values()) for methods in kinds.values())


def _in_turn(groups: Iterable[list[Unit]]) -> list[Unit]:
    return [unit for turn in zip_longest(*groups) for unit in turn if unit]


def _kind(unit: Unit) -> str:
    return _KINDS.get(unit.kind, _OTHERS)


def _derived(shipped: pack.Pack, config: Settings, content: Entry) -> bool:
    """From the shipped summaries to the verdicts, and on to each printed number and claim."""
    passed = True
    if (path := shipped.results / COMPARISON).exists():
        before = units.read(path)
        compare_again(shipped, config)
        passed = _show(
            "the verdicts on published values", _compare(before, units.read(path), config)
        )
    numbers = differences(content, shipped.render(config, content, shipped.root), config["verify"])
    return passed & _show("printed numbers", numbers)


def _compare(old: Iterable[Row], new: Iterable[Row], config: Settings) -> Outcome:
    before, after = _fields(old), _fields(new)
    pairs = [
        tuple(
            {"key": key, "column": "", "value": side.get(key), "mcse": None}
            for side in (before, after)
        )
        for key in {**before, **after}
    ]
    return assess([(was, now) for was, now in pairs], {**config["verify"], "drifting_share": 0})


def _fields(rows: Iterable[Row]) -> dict[str, float | str | None]:
    """Each field by its row's labels and its column. The points of a curve are numbered."""
    found: dict[str, float | str | None] = {}
    seen: Counter[str] = Counter()
    for row in rows:
        labels = "/".join(row[key] for key in _LABELS if row.get(key))
        seen[labels] += 1
        stem = f"{labels}#{seen[labels]}" if seen[labels] > 1 else labels
        for column, text in row.items():
            if text and column not in _LABELS:
                try:
                    found[f"{stem}:{column}"] = storable(float(text))
                except ValueError:
                    found[f"{stem}:{column}"] = text
    return found


def _show(title: str, outcome: Outcome) -> bool:
    count = next(line for line in outcome.lines if " compared: " in line)
    print(f"{'agrees ' if outcome.passed else 'DIFFERS'}  {title}: {count}", flush=True)
    if not outcome.passed:
        for line in outcome.lines[: min(outcome.lines.index(count), _MOST_LINES)]:
            print(f"    {line}", flush=True)
    return outcome.passed
