"""Show the result tables as web pages, for Snakemake's report."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd

from study.simulation.collect import label_columns

STYLE = """
body { font: 14px system-ui, sans-serif; margin: 2em; }
summary { cursor: pointer; padding: 0.3em 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: 0.5em 0 1.5em; }
th, td { border-bottom: 1px solid #ddd; padding: 0.2em 0.7em; text-align: right; }
td { white-space: nowrap; }
thead { background: #eee; position: sticky; top: 0; }
"""
TITLES = {"simulation": "Simulation", "epil": "Epilepsy trial", "comparison": "Published values"}


def write_pages(**paths: Path) -> None:
    """Write a page for each results file that is given, to the path under its name with `_page`."""
    for name, title in TITLES.items():
        if name in paths:
            table = pd.read_csv(paths[name], dtype={"printed": str})
            parts = _measures(table) if name == "simulation" else [_table(table)]
            _write(paths[f"{name}_page"], title, parts)


def _measures(summary: pd.DataFrame) -> Iterable[str]:
    """A folded table for each design, target and measure, with the methods side by side."""
    errors = summary["mcse"].map(lambda error: "" if pd.isna(error) else f" ({error:.2g})")
    summary = summary.assign(shown=summary["value"].map("{:.4g}".format) + errors)
    for design, rows in summary.groupby("design", sort=False):
        yield f"<h2>{escape(str(design))}</h2>"
        labels = rows[label_columns(rows.columns)].dropna(axis=1, how="all").columns
        cell = [key for key in labels if key not in ("design", "method")]
        for (target, measure), group in rows.groupby(["target", "measure"]):
            wide = group.pivot(index=cell, columns="method", values="shown")
            title = escape(f"{target}: {measure}")
            table = _table(wide.rename_axis(columns=None).reset_index())
            yield f"<details><summary>{title}</summary>{table}</details>"


def _table(frame: pd.DataFrame) -> str:
    return str(frame.to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format))


def _write(path: Path, title: str, parts: Iterable[str]) -> None:
    head = f'<meta charset="utf-8"><title>{title}</title><style>{STYLE}</style>'
    body = "\n".join([f"<h1>{title}</h1>", *parts])
    path.write_text(f'<!doctype html>\n<html lang="en">{head}\n{body}\n</html>\n', encoding="utf-8")
