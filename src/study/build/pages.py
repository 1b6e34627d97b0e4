"""Show the result tables as web pages, for Snakemake's report."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd

STYLE = """
body { font: 14px system-ui, sans-serif; margin: 2em; }
summary { cursor: pointer; padding: 0.3em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.5em 0 1.5em; }
th, td { border-bottom: 1px solid #ddd; padding: 0.2em 0.7em; text-align: right; }
td { white-space: nowrap; }
thead { background: #eee; position: sticky; top: 0; }
"""
CELL = ["family", "n", "rho", "kappa", "corr"]


def write_pages(
    summary: Path,
    coefficients: Path,
    comparison: Path,
    summary_page: Path,
    coefficients_page: Path,
    comparison_page: Path,
) -> None:
    """Write one page for each of the three results files."""
    _write(summary_page, "Simulation", _measures(pd.read_csv(summary)))
    _write(coefficients_page, "Epilepsy trial", [_table(pd.read_csv(coefficients))])
    _write(
        comparison_page,
        "Published values",
        [_table(pd.read_csv(comparison, dtype={"printed": str}))],
    )


def _measures(summary: pd.DataFrame) -> Iterable[str]:
    """A folded table for each design, target and measure, with the methods side by side."""
    errors = summary["mcse"].map(lambda error: "" if pd.isna(error) else f" ({error:.2g})")
    summary = summary.assign(shown=summary["value"].map("{:.4g}".format) + errors)
    for design, rows in summary.groupby("design", sort=False):
        yield f"<h2>{escape(str(design))}</h2>"
        for (target, measure), group in rows.groupby(["target", "measure"]):
            wide = group.pivot(index=CELL, columns="method", values="shown")
            title = escape(f"{target}: {measure}")
            table = _table(wide.rename_axis(columns=None).reset_index())
            yield f"<details><summary>{title}</summary>{table}</details>"


def _table(frame: pd.DataFrame) -> str:
    return str(frame.to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format))


def _write(path: Path, title: str, parts: Iterable[str]) -> None:
    head = f'<meta charset="utf-8"><title>{title}</title><style>{STYLE}</style>'
    body = "\n".join([f"<h1>{title}</h1>", *parts])
    path.write_text(f'<!doctype html>\n<html lang="en">{head}\n{body}\n</html>\n', encoding="utf-8")
