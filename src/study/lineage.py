"""What lies upstream of an entry of `numbers.json`."""

from collections.abc import Iterator, Mapping
from typing import Any

Entry = Mapping[str, Any]

# Records leave the shards out, since their number is no part of a result. These are the rule and
# the function that make them, by the rule that collects them.
SHARD_STEPS = {
    "collect": ("simulate", "study.simulation.shard:write_shard"),
    "collect_part": ("simulate", "study.simulation.shard:write_shard"),
    "collect_hard": ("simulate_hard", "study.hard.shard:write_shard"),
}


def parts(entry: Entry) -> Iterator[Entry]:
    """An entry and, if it is derived, its operands and theirs."""
    yield entry
    for operand in entry.get("operands", []):
        yield from parts(operand)


def leaves(entry: Entry) -> list[Entry]:
    """The parts of an entry that were read from a file or from the configuration."""
    return [part for part in parts(entry) if "operands" not in part]


def upstream(files: Entry, path: str) -> list[str]:
    """A file, and every recorded file that it was made from."""
    found = [path] if path in files else []
    for made in found:
        found += [name for name in files[made]["inputs"] if name in files and name not in found]
    return found
