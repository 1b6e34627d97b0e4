"""A row for each case, with the rivals' values in brackets after ours."""

import pandas as pd

from study import markdown
from study.hard.rivals import BESIDE, FAILED


def table(summary: pd.DataFrame) -> str:
    """Of one design's rows."""
    headings = [*summary["measure"][summary["measure"] != FAILED].unique()]
    rows = []
    for case, group in summary.groupby(summary["target"].str.partition(BESIDE)[0], sort=False):
        whole = group[group["measure"] == FAILED].iloc[0]
        counts = f"{whole['reps']:,}", f"{whole['value'] * whole['reps']:,.0f}"
        cells = (_cell(group["value"][group["measure"] == each]) for each in headings)
        rows.append([str(case), *counts, *cells])
    return markdown.table(["Case", "Fits", FAILED, *headings], rows)


def _cell(values: pd.Series) -> str:
    ours, *rivals = [f"{v:z.2g}" if 1e-4 <= abs(v) < 0.01 else f"{v:z.3f}" for v in values] or ["-"]
    return f"{ours} ({', '.join(rivals)})" if rivals else ours
