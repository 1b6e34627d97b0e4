"""Typeset a LaTeX folder, and turn the log of a failure into a few lines that name the source."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from study.build.disk import require_room
from study.errors import StudyError

JOB = "paper"
LATEXMK = [
    "latexmk",
    "-norc",
    "-pdf",
    "-interaction=nonstopmode",
    "-halt-on-error",
    "-no-shell-escape",
    "-synctex=1",
    # Without a date, an identifier and the figures' paths, equal sources give equal bytes.
    r"-usepretex=\pdfinfoomitdate=1\pdftrailerid{}\pdfsuppressptexinfo=-1\relax",
]
TECTONIC = ["tectonic", "--keep-logs", "--keep-intermediates", "--synctex"]
# What a small TeX installation may lack. ./run looks for the same.
STYLES = ["booktabs.sty", "algpseudocode.sty", "algorithm.sty", "lmodern.sty"]
# max_print_line keeps pdfTeX from breaking a message over lines. tectonic's log ignores it.
# A backtrace would push tectonic's own message out of the lines that a failure shows.
ENVIRONMENT = {"SOURCE_DATE_EPOCH": "0", "max_print_line": "10000", "RUST_BACKTRACE": "0"}

_ERROR = re.compile(r"^! (?P<message>.+?)$(?:.*?^l\.(?P<line>\d+) (?P<text>.*?)$)?", re.M | re.S)
# These are sought in a log without any line break, so a key must not run into the next warning.
_KEY = r"[`'](?P<key>(?:(?!Warning: ).)*?)'"
_UNDEFINED = re.compile(
    rf"Warning: (?P<kind>Reference|Citation|Hyper reference) {_KEY} (?:on page .{{0,40}}? )?"
    r"undefined on input line (?P<line>\d+)"
)
_REPEATED = re.compile(rf"Warning: Label {_KEY} multiply defined")
_SUMMARY = re.compile(r"Warning: (There were (?:undefined|multiply.defined) \w+)")
_WRAPPED_AT = 79
_BIBTEX = re.compile(r"^(?P<message>.*)\n?---line (?P<line>\d+) of file (?P<file>.+\.bib)", re.M)


def typeset(
    folder: Path,
    origins: Sequence[str] = (),
    manuscript: Path | None = None,
    check_references: bool = True,
) -> Path:
    """Compile ``paper.tex`` in `folder`, and return the PDF.

    Parameters
    ----------
    origins
        For each line of ``paper.tex``, the "file:line" that it came from.
    manuscript
        The folder that the bibliography was copied from.
    check_references
        Whether an undefined or repeated reference is a failure.
    """
    result = subprocess.run(
        [*_engine(), f"{JOB}.tex"],
        cwd=folder,
        env={**os.environ, **ENVIRONMENT},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    has_failed = result.returncode != 0
    if not has_failed and not check_references:
        return folder / f"{JOB}.pdf"
    problems = _bibtex_problems(folder, manuscript) or _latex_problems(folder, origins, has_failed)
    if has_failed and not problems:
        problems = result.stdout.splitlines()[-15:]
    if problems or has_failed:
        require_room(folder)
        raise StudyError("\n".join(["LaTeX failed.", *problems, f"Log: {folder / JOB}.log"]))
    return folder / f"{JOB}.pdf"


def require_engine() -> None:
    """Raise StudyError unless LaTeX can run. tectonic must first download TeX's files."""
    if _engine() is TECTONIC:
        with TemporaryDirectory() as folder:
            styles = "".join(rf"\usepackage{{{Path(style).stem}}}" for style in STYLES)
            text = rf"\documentclass{{article}}{styles}\begin{{document}}a\end{{document}}"
            Path(folder, f"{JOB}.tex").write_text(text, encoding="utf-8")
            try:
                typeset(Path(folder))
            except StudyError:
                raise StudyError(
                    "tectonic cannot typeset a trial page. It needs the network on its first run. "
                    "Connect, or install latexmk and TeX Live as docs/workflow.md says."
                ) from None


def _engine() -> list[str]:
    """latexmk comes first if its TeX is complete, since it needs no network."""
    has_latexmk, has_tectonic = (shutil.which(command[0]) for command in (LATEXMK, TECTONIC))
    if has_latexmk and (not has_tectonic or _has_styles()):
        return LATEXMK
    if has_tectonic:
        return TECTONIC
    raise StudyError("Neither latexmk nor tectonic is installed. ./run sets TeX up, or says how.")


def _has_styles() -> bool:
    if not all(map(shutil.which, ("kpsewhich", "pdflatex", "bibtex"))):
        return False
    return subprocess.run(["kpsewhich", *STYLES], capture_output=True).returncode == 0


def _read(folder: Path, suffix: str) -> str:
    path = folder / f"{JOB}{suffix}"
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""


def _bibtex_problems(folder: Path, manuscript: Path | None) -> list[str]:
    return [
        f"{(manuscript or folder) / match['file']}:{match['line']}: {match['message']}"
        for match in _BIBTEX.finditer(_read(folder, ".blg"))
    ]


def _unwrap(log: bytes) -> str:
    """Join the lines that are full. pdfTeX counts bytes, and XeTeX characters."""
    text, was_full = b"", False
    for line in log.splitlines():
        continues = was_full and not re.match(rb"! |l\.\d+ ", line)
        text += line if continues else b"\n" + line
        was_full = _WRAPPED_AT in (len(line), len(line.decode(errors="replace")))
    return text.decode(errors="replace")


def _latex_problems(folder: Path, origins: Sequence[str], has_failed: bool) -> list[str]:
    def origin(line: int) -> str:
        return origins[line - 1] if line <= len(origins) else f"{folder / JOB}.tex:{line}"

    path = folder / f"{JOB}.log"
    log = path.read_bytes() if path.exists() else b""
    source = _read(folder, ".tex").split("\n")
    # After an error the passes stop, so every reference is still undefined.
    if has_failed and (error := _ERROR.search(_unwrap(log))):
        if error["line"] is None:
            return [error["message"]]
        line, text = int(error["line"]), error["text"].strip()
        # The line may be one of another file, such as the typeset bibliography.
        is_ours = line <= len(source) and text[-5:] in source[line - 1]
        place = f"{origin(line)}: " if is_ours else ""
        return [place + error["message"], f"    {text}"]
    # A warning may be broken anywhere, even inside a character.
    unbroken = b"".join(log.splitlines()).decode(errors="replace")
    problems = [
        f"{origin(int(match['line']))}: undefined {match['kind'].lower()} '{match['key']}'"
        for match in _UNDEFINED.finditer(unbroken)
    ]
    for match in _REPEATED.finditer(unbroken):
        problems += [
            f"{origin(number)}: the label '{match['key']}' is defined more than once"
            for number, text in enumerate(source, 1)
            if rf"\label{{{match['key']}}}" in text
        ] or [match[0]]
    # LaTeX's closing words also catch a warning that some package has worded in its own way.
    return list(dict.fromkeys(problems or _SUMMARY.findall(unbroken)))
