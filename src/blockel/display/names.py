"""What a reader calls the data's columns."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from blockel.wording import printable

_WORD = "second|minute|hour|day|week|month|year|point|dollar|euro|pound|gram|unit"
_UNIT = (
    r"[kmcdnpfuµμ]?(?:g|l|m|mol|eq|iu|u|s|gy|sv|pa|hz|j|w)[23²³]?|%|°[cf]|mm ?hg|kcal|bpm|lbs?|oz"
    r"|pp[mb]|[$€£]|usd|eur|gbp|h|hrs?|min|yrs?|sd|inch(?:es)?|cells"
    rf"|(?:{_WORD})s?"
)
# Only what is surely a unit is split off: "Depression (BDI-II)" stays whole.
WITH_UNIT = re.compile(
    rf"(?P<label>.+?)\s*[(\[](?:in )?(?!m/f)(?P<unit>(?:{_UNIT})(?:(?:/| per )[\w.²³^ ]+)*)[)\]]",
    re.IGNORECASE,
)
PLURAL = re.compile(rf"^({_WORD})s\b", re.IGNORECASE)
# "For each" cannot go before a bare rate, a multiple, or a plural whose singular is unknown.
UNCOUNTED = re.compile(r"per\b|[/\d]|[a-z]{3,}s\b", re.IGNORECASE)
MOST_LISTED = 4


class Names(NamedTuple):
    """By column. One without a label keeps its name."""

    labels: Mapping[str, str] = {}
    units: Mapping[str, str] = {}

    @classmethod
    def of(cls, labels: Mapping[str, str], units: Mapping[str, str]) -> "Names":
        """A label may end in its unit, as "Weight (kg)" does."""
        split = {name: WITH_UNIT.fullmatch(label) for name, label in labels.items()}
        found = {name: match for name, match in split.items() if match}
        bare = {**labels, **{name: match["label"] for name, match in found.items()}}
        return cls(bare, {**{name: match["unit"] for name, match in found.items()}, **units})

    def label(self, column: str) -> str:
        return printable(self.labels.get(column) or column)

    def unit(self, column: str) -> str:
        return printable(self.units.get(column, ""))

    def heading(self, column: str) -> str:
        return self.label(column) + f" ({self.unit(column)})" * bool(self.unit(column))

    def step(self, column: str) -> str:
        """One unit of it, as in "for each year more"."""
        unit = PLURAL.sub(r"\1", self.unit(column))
        if UNCOUNTED.match(unit):
            return f"unit ({unit})"
        return {"": "unit", "%": "percentage point"}.get(unit, unit)

    def listed(self, columns: Iterable[str], most: int = MOST_LISTED) -> str:
        labels = [*map(self.label, columns)]
        if len(labels) > most:
            labels = [*labels[: most - 1], f"{len(labels) - most + 1:,} others"]
        return joined(labels)


def joined(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last
