"""Typeset the marked-up paper."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from study.article import own_files
from study.build.latex import JOB, typeset
from study.build.paper import CROSS_REFERENCES, MANUSCRIPT, gather, sources
from study.changes import page_text
from study.changes.markup import mark_up
from study.changes.versions import Version
from study.errors import StudyError
from study.provenance import checksum

_PICTURE = re.compile(r"\\includegraphics\*?(?:\[[^][]*\])*\{([^{}]*)\}")
_DRAWN = re.compile(r"figures/\w+\.pdf")
_NO_PICTURE = r"\fbox{This figure is not built here.}"


def write_marked_up(old: Version, new: Version, output: Path) -> str:
    """Write the PDF, with its LaTeX beside it. Returns a note if only text was compared."""
    if old.tex and new.tex:
        try:
            _typeset(_flag_figures(mark_up(_read(old.tex), _read(new.tex)), old, new), new, output)
            return ""
        except StudyError as error:
            reason = f"the marked-up LaTeX does not compile ({' '.join(_faults(error))})"
    else:
        reason = f"{(new if old.tex else old).label} has no LaTeX"
    _typeset(mark_up(_page_text(old), _page_text(new)), new, output)
    return f"It compares the text of the two PDFs, without their layout, because {reason}."


def _flag_figures(latex: str, old: Version, new: Version) -> str:
    """Frame each picture whose bytes differ, be it drawn or the author's own."""
    before, after = _pictures(old), _pictures(new)

    def flag(picture: re.Match[str]) -> str:
        # LaTeX supplies a missing suffix, and \graphicspath a folder.
        named = re.compile(rf"(.*/)?{re.escape(picture[1])}(\.\w+)?")
        name = next(filter(named.fullmatch, after), "")
        is_known = old.sources or _DRAWN.fullmatch(name)
        if not is_known or before.get(name) == after.get(name):
            return picture[0]
        return rf"\DIFfigure{{{'has changed' if name in before else 'is new'}}}{{{picture[0]}}}"

    return _PICTURE.sub(flag, latex)


def _pictures(version: Version) -> dict[str, str]:
    own = own_files.by_name(version.sources / MANUSCRIPT) if version.sources else {}
    return {name: checksum(path) for name, path in own.items()} | {
        f"figures/{Path(path).name}": origin["sha256"]
        for path, origin in version.content["files"].items()
        if origin["rule"] == "figure"
    }


def _page_text(version: Version) -> str:
    if version.pdf:
        return page_text.as_latex(version.pdf)
    assert version.tex
    with TemporaryDirectory() as folder:
        _typeset(_read(version.tex), version, pdf := Path(folder, "paper.pdf"))
        return page_text.as_latex(pdf)


def _typeset(latex: str, version: Version, output: Path) -> None:
    files = sources((version.sources or Path()) / MANUSCRIPT, version.figures)
    absent = {name for name in _PICTURE.findall(latex) if _DRAWN.fullmatch(name)} - files.keys()
    latex = _PICTURE.sub(lambda picture: _NO_PICTURE if picture[1] in absent else picture[0], latex)
    tex = output.with_suffix(".tex")
    tex.write_text(latex, encoding="utf-8")
    if version.tex and version.tex.with_name(CROSS_REFERENCES).exists():
        files[CROSS_REFERENCES] = version.tex.with_name(CROSS_REFERENCES)
    with TemporaryDirectory() as name:
        gather(folder := Path(name), {**files, f"{JOB}.tex": tex})
        origins = [f"line {number}" for number in range(1, latex.count("\n") + 2)]
        try:
            # Removed text may refer to a label or a work that was removed with it.
            built = typeset(folder, origins, check_references=False)
        except StudyError as error:
            raise StudyError("\n".join(["LaTeX failed.", *_faults(error)])) from None
        shutil.copyfile(built, output)


def _faults(error: StudyError) -> Sequence[str]:
    """The lines of a message, less its heading and the path of a log that is gone."""
    lines = (line.strip() for line in str(error).splitlines())
    return [line for line in lines if not line.startswith(("LaTeX failed.", "Log: "))]


def _read(tex: Path) -> str:
    return tex.read_text(encoding="utf-8")
