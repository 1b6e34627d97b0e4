"""A fit's summary, as text and as HTML."""

import html
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from blockel.display import numbers
from blockel.display.facts import describe_index, list_facts
from blockel.display.grid import NO_RATIO, aligned
from blockel.display.overview import Overview, Tests
from blockel.wording import printable

__all__ = ["Summary", "describe_index"]

WIDTH = 88
LINEAR, STAYING = "Linear part", "Staying (log odds)"
# A fact or a curve's label that is longer than this would stretch every line of a page.
LONGEST_FACT, LONGEST_LABEL = 110, 40
NOT_CONVERGED = "NOT CONVERGED: these are the last values tried, not estimates."


@dataclass(frozen=True, repr=False)
class Summary:
    """Formatted facts and coefficients. Print it, or leave it as a notebook cell's value."""

    facts: dict[str, str]
    headings: list[str]
    sections: dict[str, list[list[str]]]
    notes: list[str]
    converged: bool
    matrix: Sequence[list[str]] = ()  # The rows of an unstructured correlation, headings first.
    tests: Sequence[list[list[str]]] = ()  # Tables, each with its headings first.
    ratio: str | None = None  # What the linear part's estimates are, if they are ratios.
    advice: Sequence[str] = ()  # What might give a better fit, though nothing is wrong.

    @classmethod
    def of(
        cls,
        fit: Overview,
        table: pd.DataFrame,
        level: float,
        notes: list[str],
        tests: Tests,
        ratio: str | None = None,
        advice: Sequence[str] = (),
    ) -> "Summary":
        percent = f"{100 * level:g}%"
        headings = ["Estimate", "Std. error", f"Lower {percent}", f"Upper {percent}", "p-value"]
        matrix = _matrix_rows(fit.correlation_matrix)
        parts = list_facts(fit), headings, _sections(fit, table), list(notes)
        return cls(*parts, fit.converged, matrix, _test_tables(tests), ratio, advice)

    def _headings(self, title: str) -> list[str]:
        is_ratio = self.ratio and title == LINEAR
        return [str(self.ratio).capitalize(), *self.headings[1:]] if is_ratio else self.headings

    @property
    def tables(self) -> dict[str, list[list[str]]]:
        """The `sections`, each with its headings first."""
        return {
            name: [[name, *self._headings(name)], *rows] for name, rows in self.sections.items()
        }

    @property
    def _further_tables(self) -> list[Sequence[list[str]]]:
        return [*self.tests, *([self.matrix] if self.matrix else [])]

    def _lists(self, with_notes: bool) -> dict[str, Sequence[str]]:
        lists = {"Warnings": self.notes if with_notes else (), "Advice": self.advice}
        return {title: items for title, items in lists.items() if items}

    def as_text(self, with_notes: bool = True) -> str:
        blocks = [] if self.converged else [NOT_CONVERGED]
        blocks.append("\n".join(_fact(key, text) for key, text in self.facts.items()))
        blocks += aligned([*self.tables.values()]) + [
            aligned([table])[0] for table in self._further_tables
        ]
        for title, notes in self._lists(with_notes).items():
            wrapped = [textwrap.fill(f"- {n}", WIDTH, subsequent_indent="  ") for n in notes]
            blocks.append("\n".join([title, *wrapped]))
        return "\n\n".join(blocks)

    def as_html(self, with_notes: bool = True) -> str:
        def row(name: str, cells: list[str], tag: str = "td", align: str = "right") -> str:
            rest = (f'<{tag} style="text-align:{align}">{_escape(c)}</{tag}>' for c in cells)
            return f'<tr><th style="text-align:left">{_escape(name)}</th>{"".join(rest)}</tr>'

        parts = [] if self.converged else [f'<p class="failed"><b>{NOT_CONVERGED}</b></p>']
        facts = (row(key, [text], align="left") for key, text in self.facts.items())
        parts += ['<table class="facts">', *facts, "</table>", '<table class="terms">']
        for title, rows in self.sections.items():
            body = (row(name, cells) for name, *cells in rows)
            parts += ["<tbody>", row(title, self._headings(title), "th"), *body, "</tbody>"]
        parts.append("</table>")
        for (title, *headings), *rows in self._further_tables:
            body = (row(name, cells) for name, *cells in rows)
            parts += ['<table class="terms">', row(title, headings, "th"), *body, "</table>"]
        for title, notes in self._lists(with_notes).items():
            items = (f"<li>{_escape(note)}</li>" for note in notes)
            parts += [f"<p><b>{title}</b></p><ul>", *items, "</ul>"]
        return "\n".join(parts)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _fact(key: str, text: str) -> str:
    line = f"{key:<13}{printable(text)}"
    wrap = len(line) > LONGEST_FACT
    return textwrap.fill(line, WIDTH, subsequent_indent=" " * 13) if wrap else line


def _short(label: Any) -> str:
    """With only the ends of a long si(...), which is a curve's label and may end a weight's."""
    before, mark, inner = printable(str(label)).partition("si(")
    first, *middle = inner.split(", ")
    if len(inner) <= LONGEST_LABEL or len(middle) < 2:
        return before + mark + inner
    return f"{before}{mark}{first}, ..., {middle[-1]}"


def _escape(text: str) -> str:
    # Notebooks typeset what stands between two dollar signs, unless a tag splits the text.
    return html.escape(text).replace("$", "<span>$</span>")


def _sections(fit: Overview, table: pd.DataFrame) -> dict[str, list[list[str]]]:
    parts = {LINEAR: table[table.part == "linear"]}
    for number, curve in enumerate(fit.curves):
        which = f" {number}" * (len(fit.curves) > 1)
        parts[f"Index{which} (unit length)"] = table[table.index.isin(curve.direction.index)]
    if fit.dropout:
        staying = fit.dropout.table
        is_open = staying.std_error == math.inf
        parts[STAYING] = staying.assign(lower_open=is_open, upper_open=is_open)
    return {
        title: [_format_row(term, row) for term, row in part.iterrows()]
        for title, part in parts.items()
        if len(part)
    }


def _matrix_rows(matrix: pd.DataFrame | None) -> list[list[str]]:
    if matrix is None:
        return []
    times = [f"{time:.6g}" for time in matrix.index]
    cells = [[f"{value:.2f}" for value in row] for row in matrix.to_numpy()]
    title = printable(f"Correlation by {matrix.index.name}")
    return [[title, *times], *([time, *row] for time, row in zip(times, cells, strict=True))]


def _test_tables(tests: Tests) -> list[list[list[str]]]:
    tables = []
    if tests.curves is not None:
        rows = [
            [_short(curve), *map(_curve_cell, own["p_value"])]
            for curve, own in tests.curves.groupby(level="curve", sort=False)
        ]
        tables.append([["Curve tests", "p-value, flat", "p-value, linear"], *rows])
    if tests.terms is not None and len(tests.terms):
        rows = [
            [_short(term), str(df), numbers.p_value(p_value)]
            for term, df, p_value in tests.terms[["df", "p_value"]].itertuples()
        ]
        tables.append([["Joint tests", "df", "p-value"], *rows])
    return tables


def _curve_cell(p_value: float) -> str:
    return "too few values" if math.isnan(p_value) else numbers.curve_p_value(p_value)


def _format_row(term: Any, row: pd.Series) -> list[str]:
    is_ratio = row.get("measure", NO_RATIO) != NO_RATIO
    number = numbers.for_estimate(row.estimate, row.std_error, row.lower if is_ratio else math.nan)

    def end(value: float, is_open: bool) -> str:
        return f"{value:g} (open)" if is_open else number(value)

    return [
        _short(term),
        number(row.estimate),
        number(row.std_error),
        end(row.lower, row.lower_open),
        end(row.upper, row.upper_open),
        numbers.p_value(row.p_value),
    ]
