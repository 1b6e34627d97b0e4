"""The project's aims for speed and memory, beside what was measured."""

from benchmarks.common import Row, Tables

# The words, the table, the start of its rows' labels, the column, and the bound.
_AT_MOST = (
    ("First fit, over a new process with statsmodels", "first-use", "First", "Over statsmodels", 5),
    ("A fit and its table for 80 terms (s)", "models", "80 terms", "Time (s)", 5),
    ("`pairs` of 30 levels, in statsmodels fits", "calls", "A fit to", "Time / statsmodels", 20),
    ("Selection among 1,000, over `LassoCV`", "features", "`select", "Ratio", 1),
    ("Twenty imputed copies, in plain fits", "features", ("`impute", "`errors"), "Ratio", 60),
    ("The slowest report (s)", "reports", "", "Time (s)", 10),
    ("A million rows with intervals (s)", "scaling", "1,000,000", "Time (s)", 5),
    ("The same, peak memory (MB)", "scaling", "1,000,000", "Peak memory (MB)", 600),
    ("Reading a CSV file, over pandas", "reading", "`blockel", "Over pandas", 2),
    ("The paper's CPU time, in statsmodels fits", "paper", "", "CPU, in statsmodels fits", 8000),
)
_AT_LEAST = (
    (
        "statsmodels over `blockel.fit` and its checks",
        "calls",
        "`blockel.",
        "statsmodels / time",
        5,
    ),
    *(
        (f"statsmodels over one fit, {name}", "fits", f"One fit from arrays, {name}", column, bound)
        for name, bound in (("profile-bel", 150), ("stable-bel", 60))
        for column in ["statsmodels / time"]
    ),
)


def aims(results: Tables) -> list[Row]:
    """Where several rows match, the worst counts."""
    judged: list[Row] = []
    for group, worst, relation in ((_AT_MOST, max, "at most"), (_AT_LEAST, min, "at least")):
        for words, table, start, column, bound in group:
            rows = [
                row for row in results[table] if str(next(iter(row.values()))).startswith(start)
            ]
            value = worst(float(row[column] or "nan") for row in rows)
            met = worst(value, bound) == bound
            judged.append(
                {
                    "Measure": words,
                    "Aim": f"{relation} {bound:,}",
                    "Measured": value,
                    "Met": "yes" if met else "**no**",
                }
            )
    return judged
