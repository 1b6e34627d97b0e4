"""Make the PDFs and the arXiv bundle from the rendered manuscript.

The paper's LaTeX lies in `latex/`, and each companion's in `latex/<its name>/`, as `paper.tex`.
"""

import gzip
import json
import re
import shutil
import tarfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from study.article import own_files
from study.article.claims import check_claims
from study.build.latex import JOB, typeset
from study.build.layout import write_layout
from study.errors import StudyError, suggestion

MANUSCRIPT = Path("manuscript")
# The numbers of the labels that one document takes from another, through \refin.
CROSS_REFERENCES = "cross-references.tex"
_CROSS_REFERENCE = re.compile(r"\\refin\{([^{}#]*)\}\{([^{}]*)\}")


def write_pdf(
    numbers: Path, pdf: Path, figures: Sequence[Path] = (), companions: Sequence[Path] = ()
) -> None:
    """Check the claims, then typeset the paper and its companions."""
    check_claims(numbers)
    latex = numbers.with_name("latex")
    documents = {pdf: latex} | {output: latex / output.stem for output in companions}
    references = latex / CROSS_REFERENCES
    references.write_text("", encoding="utf-8")
    files = {**sources(MANUSCRIPT, figures), CROSS_REFERENCES: references}
    wanted = [found for folder in documents.values() for found in _cross_references(folder)]
    labels = {
        output.stem: _typeset(folder, files, output)["labels"]
        for output, folder in documents.items()
    }
    if not wanted:
        return
    lines = {}
    for place, document, label in wanted:
        if label not in (known := labels.get(document, {})):
            hint = suggestion(label, known) if known else f"; there are {', '.join(labels)}"
            raise StudyError(f"{place}: no document '{document}' has the label '{label}'{hint}")
        lines[rf"\expandafter\def\csname refin:{document}:{label}\endcsname"] = known[label]
    references.write_text("".join(f"{a}{b}\n" for a, b in lines.items()), encoding="utf-8")
    for output, folder in documents.items():
        if _cross_references(folder):
            _typeset(folder, files, output)


def _cross_references(folder: Path) -> list[tuple[str, str, str]]:
    """The template line, the document and the label of each."""
    lines = (folder / f"{JOB}.tex").read_text(encoding="utf-8").split("\n")
    return [
        (origin, document, label)
        for origin, line in zip(_origins(folder), lines, strict=False)
        for document, label in _CROSS_REFERENCE.findall(re.sub(r"(?<!\\)%.*", "", line))
    ]


def _origins(folder: Path) -> list[str]:
    return list(json.loads((folder / "source_map.json").read_bytes()))


def _typeset(latex: Path, files: Mapping[str, Path], output: Path) -> dict[str, dict[str, str]]:
    """Typeset one document in a folder beside its LaTeX, and return its layout."""
    folder = latex / "build"

    def attempt() -> Path:
        gather(folder, {**files, f"{JOB}.tex": latex / f"{JOB}.tex"})
        # latexmk would keep a PDF that came with copied results, if its notes say that all is done.
        (folder / f"{JOB}.pdf").unlink(missing_ok=True)
        return typeset(folder, _origins(latex), MANUSCRIPT)

    # The last build's cross-references save two passes, but a failure must not be blamed on them.
    is_warm = folder.exists()
    try:
        built = attempt()
    except StudyError:
        if not is_warm:
            raise
        shutil.rmtree(folder)
        built = attempt()
    shutil.copyfile(built, output)
    cited = built.with_suffix(".bbl")
    cites = cited.exists() and rb"\bibdata" in built.with_suffix(".aux").read_bytes()
    (latex / cited.name).write_bytes(cited.read_bytes() if cites else b"")
    write_layout(built, latex / "layout.json")
    return dict(json.loads((latex / "layout.json").read_bytes()))


def write_arxiv(
    tex: Path,
    output: Path,
    figures: Sequence[Path] = (),
    ancillary: Sequence[Path] = (),
    trace_url: str | None = None,
    unset: Sequence[str] = (),
) -> None:
    """Pack the sources that the paper uses, and check that they compile alone in an empty folder.

    No `trace.html` lies beside arXiv's PDF, so the numbers link to `trace_url`, or to nothing.
    `unset` names the keys for the title page that the configuration leaves empty.
    """
    if unset:
        print(
            f"Warning: set {' and '.join(unset)} in the configuration before you submit. "
            "arXiv takes no paper without an author, and readers need the code's address."
        )
    source = _address(trace_url or "") + tex.read_text(encoding="utf-8")
    files = own_files.used(sources(MANUSCRIPT, figures), source)
    for path in (tex, tex.with_suffix(".bbl"), tex.with_name(CROSS_REFERENCES)):
        files |= {path.name: path} if path.stat().st_size else {}
    files |= {f"anc/{path.name}": path for path in ancillary}
    with TemporaryDirectory() as temporary:
        gather(folder := Path(temporary), files)
        (folder / f"{JOB}.tex").write_text(source, encoding="utf-8")
        # No time and no owner, so that equal sources give an equal archive.
        with (
            gzip.GzipFile(output, "wb", mtime=0) as compressed,
            tarfile.open(fileobj=compressed, mode="w") as archive,
        ):
            for name in sorted(files):
                member = tarfile.TarInfo(name)
                member.size = (folder / name).stat().st_size
                with (folder / name).open("rb") as content:
                    archive.addfile(member, content)
        typeset(folder)


def _address(url: str) -> str:
    """The line of LaTeX that tells the preamble where `trace.html` is."""
    literal = r"\csname @percentchar\endcsname".join(
        rf"\detokenize{{{piece}}}" for piece in url.split("%")
    )
    return rf"\edef\traceaddress{{{literal}}}" + "\n"


def sources(manuscript: Path, figures: Sequence[Path]) -> dict[str, Path]:
    """What a document may read besides its own LaTeX, by the names that it uses."""
    return own_files.by_name(manuscript) | {f"figures/{path.name}": path for path in figures}


def gather(folder: Path, files: Mapping[str, Path]) -> None:
    """Leave only these files in a folder, and what LaTeX itself wrote there."""
    for path in own_files.by_name(folder).values():
        path.unlink()
    for name, path in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)
