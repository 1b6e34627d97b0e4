"""The HTML report: one page that needs no other file."""

import base64
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from blockel.display import canvas
from blockel.display.overview import Overview, Response
from blockel.display.reader.soundness import Judged, Verdict
from blockel.display.summary import STAYING, Summary

PACKAGES = ("blockel", "numpy", "scipy", "numba", "pandas", "formulaic", "matplotlib")


class Plot(NamedTuple):
    title: str
    caption: str
    svgs: Sequence[str] = ()  # In base64. Without any, the caption says why.

    @classmethod
    def of(cls, title: str, figure: Figure, caption: str) -> "Plot":
        return cls.of_panels(title, [figure], caption)

    @classmethod
    def of_panels(cls, title: str, figures: Iterable[Figure], caption: str) -> "Plot":
        files = (canvas.export(figure, "svg") for figure in figures)
        return cls(title, caption, [base64.b64encode(file).decode() for file in files])


@dataclass
class Content:
    """The parts of the page, in its order. A table has its headings first."""

    title: str
    study: str
    cautions: list[str] = field(default_factory=list)
    verdict: Verdict | None = None
    findings: list[str] = field(default_factory=list)
    warnings: list[Judged] = field(default_factory=list)
    arms: list[list[str]] = field(default_factory=list)
    attendance: list[list[str]] = field(default_factory=list)
    visits: list[Plot] = field(default_factory=list)
    effects: list[list[str]] = field(default_factory=list)
    further_findings: list[str] = field(default_factory=list)
    means: list[Plot] = field(default_factory=list)
    curves: list[Plot] = field(default_factory=list)
    checks: list[Judged] = field(default_factory=list)
    check_plots: list[Plot] = field(default_factory=list)
    likelihood: list[Plot] = field(default_factory=list)
    methods: str = ""


def render(
    fit: Overview, response: Response, summary: Summary, content: Content, origin: Mapping[str, str]
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("blockel.display.reader"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    versions = {"Python": platform.python_version(), **{name: version(name) for name in PACKAGES}}
    tables = summary.tables
    return environment.get_template("report.html").render(
        fit=fit,
        response=response,
        summary=summary,
        staying=tables.pop(STAYING, None),
        coefficients=tables.values(),
        content=content,
        origin=origin,
        versions=versions,
    )
