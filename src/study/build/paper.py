"""Make the paper's PDF and its arXiv bundle from the rendered manuscript."""

import gzip
import json
import shutil
import tarfile
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from study.article.claims import check_claims
from study.build.latex import JOB, typeset
from study.build.layout import write_layout
from study.errors import StudyError


def write_pdf(
    tex: Path,
    source_map: Path,
    numbers: Path,
    bibliography: Path,
    figures: Sequence[Path],
    pdf: Path,
    typeset_bibliography: Path,
    layout: Path,
) -> None:
    """Check the claims, then typeset the manuscript in a folder beside `tex`."""
    check_claims(numbers)
    folder = tex.parent / "build"
    origins = json.loads(source_map.read_text(encoding="utf-8"))

    def attempt() -> Path:
        gather(folder, {f"{JOB}.tex": tex, bibliography.name: bibliography}, figures)
        # latexmk would keep a PDF that came with copied results, if its notes say that all is done.
        (folder / f"{JOB}.pdf").unlink(missing_ok=True)
        return typeset(folder, origins, bibliography)

    # The last build's cross-references save two passes, but a failure must not be blamed on them.
    is_warm = folder.exists()
    try:
        built = attempt()
    except StudyError:
        if not is_warm:
            raise
        shutil.rmtree(folder)
        built = attempt()
    shutil.copyfile(built, pdf)
    shutil.copyfile(built.with_suffix(".bbl"), typeset_bibliography)
    write_layout(built, layout)


def write_arxiv(
    tex: Path,
    bibliography: Path,
    typeset_bibliography: Path,
    figures: Sequence[Path],
    output: Path,
    trace_url: str | None = None,
    unset: Sequence[str] = (),
) -> None:
    """Pack the sources, and check that the archive compiles alone in an empty folder.

    No `trace.html` lies beside arXiv's PDF, so the numbers link to `trace_url`, or to nothing.
    `unset` names the keys for the title page that the configuration leaves empty.
    """
    if unset:
        print(
            f"Warning: set {' and '.join(unset)} in the configuration before you submit. "
            "arXiv takes no paper without an author, and readers need the code's address."
        )
    texts = {
        f"{JOB}.tex": tex,
        f"{JOB}.bbl": typeset_bibliography,
        bibliography.name: bibliography,
    }
    with TemporaryDirectory() as temporary:
        folder = Path(temporary)
        names = gather(folder, texts, figures)
        source = _address(trace_url or "") + tex.read_text(encoding="utf-8")
        (folder / f"{JOB}.tex").write_text(source, encoding="utf-8")
        # No time and no owner, so that equal sources give an equal archive.
        with (
            gzip.GzipFile(output, "wb", mtime=0) as compressed,
            tarfile.open(fileobj=compressed, mode="w") as archive,
        ):
            for name in names:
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


def gather(folder: Path, texts: dict[str, Path], figures: Sequence[Path]) -> list[str]:
    """Copy the sources to where LaTeX expects them, and return their names there."""
    shutil.rmtree(folder / "figures", ignore_errors=True)
    (folder / "figures").mkdir(parents=True)
    files = {**texts, **{f"figures/{figure.name}": figure for figure in figures}}
    for name, path in files.items():
        shutil.copyfile(path, folder / name)
    return sorted(files)
