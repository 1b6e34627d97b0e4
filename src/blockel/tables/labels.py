"""Value labels: a labelled column is a factor, a numeric scale, or a number with missing codes."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from blockel.tables.cells import tidy

# The key of `DataFrame.attrs` that keeps {column: {label: code}} for labelled numbers.
VALUE_CODES = "blockel_value_codes"
# The key that keeps {column: its label}.
COLUMN_LABELS = "labels"
NO_ANSWER = re.compile(
    r"missing|unknown|refus|declined|\b(?:don.?t|do not) know|^(?:n/?a|dk)$|no (?:answer|response)"
    r"|\bnot (?:applicable|a[a-z]+ed|available|done|known|measured|recorded|reported|stated)",
    re.IGNORECASE,
)
USUAL_CODE = re.compile(r"9*[6-9]|77+|88+|9+\.9+")


def apply_labels(column: pd.Series, labels: Mapping[Any, str]) -> tuple[pd.Series, dict[str, Any]]:
    """The column as the model should see it, and the code of each label."""
    observed = sorted(column.dropna().unique().tolist())
    names = _distinct_names(labels, observed)
    codes = {names[code]: code for code in labels}
    labelled = [code for code in observed if code in labels]
    bare = [code for code in observed if code not in labels]
    if not labelled:
        return column, {}
    if bare and column.dtype.kind in "iuf":
        if any(_means_no_answer(code, labels[code], bare) for code in labelled):
            # Such as age with 99 for "unknown". As text, it is questioned by the model.
            shown = {
                c: names[c] if _means_no_answer(c, names[c], bare) else _plain(c) for c in labelled
            }
            return column.astype(object).map(names | shown), codes
        ends = [code for code in labels if not isinstance(code, str)]
        anchored = min(ends) < bare[0] and bare[-1] < max(ends)
        if len(labelled) <= len(bare) + anchored:  # Such as 1 to 5 with labels on 1, 3 and 5.
            return column, codes
    levels = [names[code] for code in observed]
    factor = pd.Categorical(column.astype(object).map(names), levels)
    return pd.Series(factor, column.index), codes | {names[code]: code for code in bare}


def _distinct_names(labels: Mapping[Any, str], observed: list[Any]) -> dict[Any, str]:
    """Codes that share a label stay apart, as "some (2)" and "some (3)"."""
    names = {code: tidy(str(labels.get(code, ""))) for code in [*labels, *observed]}
    names = {code: _plain(code) if name in ("", ".") else name for code, name in names.items()}
    uses = Counter(names.values())
    return {
        code: f"{name} ({_plain(code)})" if uses[name] > 1 and code in labels else name
        for code, name in names.items()
    }


def _plain(code: Any) -> str:
    return str(int(code)) if isinstance(code, float) and code.is_integer() else str(code)


def _means_no_answer(code: float, label: str, bare: list[float]) -> bool:
    """By its label or, in any language, by a usual code that stands apart from the scale."""
    far_above = code - bare[-1] > max(1, (bare[-1] - bare[0]) / 10)
    usual = far_above and USUAL_CODE.fullmatch(_plain(code))
    return bool(NO_ANSWER.search(label) or usual or (code < 0 <= bare[0] and bare[0] - code > 1))
