"""The HTML report: one page that needs no other file."""

import base64
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from blockel.display import plots
from blockel.display.grid import Grid
from blockel.display.overview import Overview, Response
from blockel.display.summary import Summary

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
        files = (plots.export(figure, "svg") for figure in figures)
        return cls(title, caption, [base64.b64encode(file).decode() for file in files])


@dataclass
class Content:
    """The parts of the page, in its order. All are empty if the fit did not converge."""

    findings: list[str] = field(default_factory=list)
    effects: Grid | None = None
    means: list[Plot] = field(default_factory=list)
    curves: list[Plot] = field(default_factory=list)
    verdicts: list[str] = field(default_factory=list)
    checks: list[Plot] = field(default_factory=list)
    likelihood: list[Plot] = field(default_factory=list)


def render(
    fit: Overview,
    response: Response,
    summary: Summary,
    content: Content,
    origin: Mapping[str, str],
    earlier_notes: Sequence[str],
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("blockel.display"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    versions = {"Python": platform.python_version(), **{name: version(name) for name in PACKAGES}}
    return environment.get_template("report.html").render(
        fit=fit,
        tables=summary.as_html(with_notes=False),
        notes=[*earlier_notes, *summary.notes],
        response=response,
        ratio=summary.ratio,
        content=content,
        origin=origin,
        versions=versions,
    )
