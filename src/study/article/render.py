"""Fill the manuscript's templates from the results."""

import json
import traceback
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import TemplateError, TemplateSyntaxError, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from study.article import anchors, colophon, environment, sources
from study.article import numbers as numbers_file
from study.article.ledger import Ledger, Page
from study.article.tex import code, link, listing
from study.article.usage import MAIN, read_usage
from study.errors import StudyError
from study.provenance import PathLike, checksum, qualified_name, read_records, relative

Origins = Mapping[str, dict[str, Any]]

RULE = "render"
# What the templates get besides the results and the functions of `environment`.
NAMES = ("config", "figure", "companion", "authors", "code_url", "colophon", "source_text")


def write_manuscript(
    config: Mapping[str, Any],
    templates: PathLike,
    results: PathLike,
    numbers: PathLike,
    commit: str,
    records: Iterable[PathLike] = (),
    front: Mapping[str, Any] | None = None,
    shipped: Mapping[str, Any] | None = None,
    known: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Write `numbers.json` and, in `latex/` beside it, the LaTeX and the origin of each line.

    A false claim is recorded and marked, not raised: see `study.article.claims`.

    Parameters
    ----------
    templates, results
        The folder of the manuscript, and that of this configuration's results.
    records
        The files that `study.provenance.record` wrote for those results.
    commit
        What the colophon prints as the commit.
    front
        The `authors` and the `code_url` of the title page.
    shipped
        For shipped results: the `commit` and the `versions` that made them, and `is_outdated`.
    known
        The shipped entries, for the paired errors that need the replications.
    """
    # The shard size changes no result, so it must change no output either.
    configuration = {key: config[key] for key in sorted(config) if key != "shard_size"}
    origins = {**read_records(records), **_read_directly()}
    variables = {
        **sources.load(results, config, origins, known),
        "config": sources.traced(configuration),
        "figure": partial(_figure, origins, Path(results)),
        **{"authors": [], "code_url": None, **(front or {})},
        "colophon": {
            "commit": commit,
            "digest": colophon.digest(configuration),
            "versions": shipped["versions"] if shipped else colophon.versions(),
            "shipped": shipped,
        },
    }
    pages = render(Path(templates), variables, origins)
    numbers_file.write(numbers_file.build(pages, configuration, origins), numbers)
    for name, page in pages.items():
        folder = numbers_file.latex_folder(numbers, name)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "paper.tex").write_text("\n".join(page.lines) + "\n", encoding="utf-8")
        (folder / "source_map.json").write_text(json.dumps(page.locations, indent=0), "utf-8")


def render(templates: Path, variables: Mapping[str, Any], origins: Origins) -> dict[str, Page]:
    """The paper and its companions. Any fault in them is reported with its file and line."""
    ledger, outputs = Ledger(), {MAIN: ""}
    jinja = environment.create(templates, ledger)

    @pass_context
    def companion(context: Context, name: str) -> str:
        outputs[name] = jinja.get_template(f"{name}.tex").render(context.get_all())
        return ""

    jinja.globals.update(variables, companion=companion)
    environment.reject_typed_numbers(jinja, read_usage(jinja, templates).files)
    try:
        outputs[MAIN] = jinja.get_template(f"{MAIN}.tex").render()
    except TemplateSyntaxError as error:
        raise StudyError(
            f"{relative(error.filename or '')}:{error.lineno}: {error.message}"
        ) from None
    except (TemplateError, StudyError, TypeError, ValueError) as error:
        frames = traceback.extract_tb(error.__traceback__)
        places = [
            f"{relative(f.filename)}:{f.lineno}" for f in frames if f.filename.endswith(".tex")
        ]
        if not places:
            raise
        raise StudyError(f"{places[-1]}: {error}") from None
    note = partial(_table_note, origins)
    return {name: ledger.read(text, relative(templates), note) for name, text in outputs.items()}


def _read_directly() -> Origins:
    """The origins of the two sources that no rule makes."""
    text, common = sources.SOURCE_TEXT, {"rule": RULE, "settings": {}, "inputs": {}}
    found = {sources.CONFIGURATION: {"function": qualified_name(sources.traced), **common}}
    if text.exists():
        origin = {"sha256": checksum(text), "function": qualified_name(sources.load)}
        found[relative(text)] = {**origin, **common}
    return found


def _table_note(origins: Origins, files: list[str], template: str) -> str:
    made = [
        Markup(f"rule {code(origins[file]['rule'])} ({code(file)})")
        for file in files
        if file in origins and file != sources.CONFIGURATION
    ]
    return rf"\source{{From {listing(made or ['the configuration'])}; set by {code(template)}.}}"


def _figure(origins: Origins, results: Path, name: str) -> Markup:
    """A figure at the size it was drawn, as a link, with the note that names what drew it."""
    path = relative(results / "figures" / f"{name}.pdf")
    if path not in origins:
        raise StudyError(f"no rule drew {path}: there is no such figure, or its study is left out")
    origin = origins[path]
    module = numbers_file.locate(origin["function"]).partition(":")[0]
    inputs = listing(map(code, origin["inputs"]))
    note = f"From {inputs}; drawn by rule {code(origin['rule'])} ({code(module)})."
    picture = link(anchors.of_figure(name), rf"\includegraphics{{figures/{name}.pdf}}")
    return Markup(rf"{picture}\source{{{note}}}")
