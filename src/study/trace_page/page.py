"""Write `trace.html`: its data, and the script that shows whatever its address names."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from study.article import colophon
from study.article import numbers as numbers_file
from study.provenance import PathLike, relative
from study.trace_page.details import Details
from study.trace_page.reading import Reading

_ASSETS = Path(__file__).with_name("assets")


def write_page(
    numbers: PathLike,
    output: PathLike,
    results: PathLike,
    options: Sequence[str] = (),
    shipped: Mapping[str, Any] | None = None,
) -> None:
    """Write the page for a run.

    Parameters
    ----------
    numbers
        The folder `latex` beside it holds the rendered manuscript.
    results
        The run's folder, which holds the files that `numbers` names.
    options
        What `./run` needs to make the same run again.
    shipped
        As for `study.article.render.write_manuscript`.
    """
    content = numbers_file.read(numbers)
    reading = Reading(numbers_file.latex_folder(numbers), content.get("companions", []))
    data = Details(content, relative(results), options).gather(reading)
    jinja = Environment(
        loader=FileSystemLoader(_ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    page = jinja.get_template("page.html").render(
        configuration=content["configuration"],
        digest=colophon.digest(content["configuration"]),
        shipped=shipped,
        has_audit=bool(data["audit"]),
        asset=lambda name: Markup((_ASSETS / name).read_text(encoding="utf-8")),
        # Without a "<", no text can end the element that holds the data.
        data=Markup(_json(data, levels=2).replace("<", r"\u003c")),
    )
    Path(output).write_text(page, encoding="utf-8")


def _json(value: Any, levels: int) -> str:
    """JSON with a line for each number and row, so that the shipped page has a small diff."""
    if not isinstance(value, Mapping) or levels < 0:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    items = (f"{json.dumps(str(key))}:{_json(item, levels - 1)}" for key, item in value.items())
    return "{" + ",\n".join(items) + "}"
