"""Recognise a table with one row for each subject, and columns such as y1 to y4."""

import re
from collections import defaultdict

import pandas as pd

from blockel.wording import listing

NUMBERED = re.compile(r"(.*?[^\W\d_])([ _.-]*)(\d+)")
# The columns of each series, by their stub and what joins it to the suffix.
Series = dict[tuple[str, str], list[str]]


def describe_wide_layout(data: pd.DataFrame, groups: list[str], formula: str) -> str:
    """Advice on reshaping, or nothing if the table is not wide."""
    if not groups or any(
        not isinstance(name, str) or list(data.columns).count(name) != 1 for name in groups
    ):
        return ""
    words = set(re.findall(r"[^\W\d][\w.]*", formula))
    series = _series([name for name in data.columns if name not in groups], words)
    if not series or data[groups].dropna().astype(str).duplicated().any():
        return ""
    (_, joint), members = next(iter(series.items()))
    stubs = [stub for stub, other in series if other == joint]
    numbered = all(name.rpartition(joint)[2].isdigit() for name in members) if joint else True
    options = f", sep={joint!r}" * bool(joint) + ("" if numbered else ", suffix='.+'")
    time = next(name for name in ("visit", "occasion", "visit_") if name not in data.columns)
    return (
        f" The table seems to be in the wide layout, with one row for each subject and the columns "
        f"{listing(members, 4)}. The model needs one row for each visit. Reshape it with "
        f"pandas.wide_to_long(data, {stubs}, i={groups}, j={time!r}{options}).reset_index()."
    )


def _series(names: list[str], words: set[str]) -> Series:
    """Those that the formula asks for come first."""
    found: Series = defaultdict(list)
    absent = sorted(words.difference(names), key=len, reverse=True)
    for name in names:
        stub = next((word for word in absent if re.match(rf"{re.escape(word)}[ _.-]", name)), None)
        if stub:
            found[stub, name[len(stub)]].append(name)
        elif match := NUMBERED.fullmatch(name):
            found[match[1], match[2]].append(name)
    series = {key: members for key, members in found.items() if len(members) > 1}
    # Columns that the formula uses side by side, such as x1 and x2, are different variables.
    kept = [key for key, members in series.items() if len(words.intersection(members)) < 2]
    return {key: series[key] for key in sorted(kept, key=lambda key: key[0] not in words)}
