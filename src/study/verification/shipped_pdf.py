"""Typeset the working tree's manuscript from the shipped results, without any simulation."""

from contextlib import chdir
from pathlib import Path

from study.build import configuration
from study.build.locks import claim
from study.build.options import snakemake_options
from study.build.paper import write_pdf
from study.trace_page.page import write_page
from study.verification import expected, pack

FOLDER = Path("results/shipped")
_MOST_NAMED = 5


def write_shipped_pdf(name: str) -> str:
    """Write `paper.pdf` and `trace.html` to `FOLDER`, and say what no longer matches them."""
    content, folder = expected.load(name), FOLDER.resolve()
    with pack.opened(Path(expected.EXPECTED, name)) as shipped, claim(FOLDER):
        pack.require_unaltered(shipped, content)
        warnings, manifest = _changes(shipped), shipped.manifest
        origin = {key: manifest[key] for key in ("commit", "versions")}
        front = configuration.title_page(configuration.merged(manifest["recipe"]))
        # If this fails, no older paper must be left to pass for the new one.
        for file in (*folder.glob("*.pdf"), folder / "trace.html"):
            file.unlink(missing_ok=True)
        origin["is_outdated"] = bool(warnings)
        shown = shipped.render(shipped.configuration, content, folder, front=front, shipped=origin)
        numbers, figures = folder / "numbers.json", sorted(shipped.results.glob("figures/*.pdf"))
        companions = [folder / f"{name}.pdf" for name in shown.get("companions", [])]
        write_pdf(numbers, folder / "paper.pdf", figures, companions)
        with chdir(shipped.root):
            options = snakemake_options(manifest["recipe"])
            write_page(numbers, folder / "trace.html", shipped.results, options, origin)
    if warnings:
        warnings.append("The numbers may no longer follow from them. ./run spot-check tests that.")
    made = f"Made {FOLDER}/paper.pdf and trace.html from the results of commit {origin['commit']}."
    return "\n".join([made, *warnings])


def _changes(shipped: pack.Pack) -> list[str]:
    sources = shipped.changed_sources()
    rest = f" and {len(sources) - _MOST_NAMED} more" if len(sources) > _MOST_NAMED else ""
    changed = {
        "settings": shipped.changed_settings(),
        "code or data": ", ".join(sources[:_MOST_NAMED]) + rest,
    }
    return [f"Warning: {kind} changed since: {names}." for kind, names in changed.items() if names]
