"""Typeset a LaTeX folder, and turn the log of a failure into a few lines that name the source."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from study.errors import StudyError

JOB = "paper"
LATEXMK = [
    "latexmk",
    "-norc",
    "-pdf",
    "-interaction=nonstopmode",
    "-halt-on-error",
    "-no-shell-escape",
    # Without a date, an identifier and the figures' paths, equal sources give equal bytes.
    r"-usepretex=\pdfinfoomitdate=1\pdftrailerid{}\pdfsuppressptexinfo=-1\relax",
]
TECTONIC = ["tectonic", "--keep-logs", "--keep-intermediates"]
# max_print_line keeps TeX from breaking a message over lines.
ENVIRONMENT = {"SOURCE_DATE_EPOCH": "0", "max_print_line": "10000"}

_ERROR = re.compile(r"^! (?P<message>.+?)$(?:.*?^l\.(?P<line>\d+) (?P<text>.*?)$)?", re.M | re.S)
_UNDEFINED = re.compile(
    r"Warning: (?P<kind>Reference|Citation|Hyper reference) `(?P<key>.+?)' on page \S+ "
    r"undefined on input line (?P<line>\d+)"
)
_REPEATED = re.compile(r"Warning: Label `(?P<key>.+?)' multiply defined")
_BIBTEX = re.compile(r"^(?P<message>.*)\n?---line (?P<line>\d+) of file (?P<file>.+\.bib)", re.M)


def typeset(folder: Path, origins: Sequence[str] = (), bibliography: Path | None = None) -> Path:
    """Compile ``paper.tex`` in `folder`, and return the PDF.

    Parameters
    ----------
    origins
        For each line of ``paper.tex``, the "file:line" that it came from.
    bibliography
        The file that the folder's bibliography is a copy of.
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
    problems = _bibtex_problems(folder, bibliography) or _latex_problems(folder, origins)
    if result.returncode and not problems:
        problems = result.stdout.splitlines()[-15:]
    if problems or result.returncode:
        raise StudyError("\n".join(["LaTeX failed.", *problems, f"Log: {folder / JOB}.log"]))
    return folder / f"{JOB}.pdf"


def _engine() -> list[str]:
    # The conda environment brings its own engine, which comes before the system's.
    in_environment = Path(sys.executable).with_name(TECTONIC[0]).exists()
    for command in [TECTONIC] if in_environment else [LATEXMK, TECTONIC]:
        if shutil.which(command[0]):
            return command
    raise StudyError("Neither latexmk nor tectonic is installed. ./run sets TeX up, or says how.")


def _read(folder: Path, suffix: str) -> str:
    path = folder / f"{JOB}{suffix}"
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""


def _bibtex_problems(folder: Path, bibliography: Path | None) -> list[str]:
    return [
        f"{bibliography or folder / match['file']}:{match['line']}: {match['message']}"
        for match in _BIBTEX.finditer(_read(folder, ".blg"))
    ]


def _latex_problems(folder: Path, origins: Sequence[str]) -> list[str]:
    def origin(line: int) -> str:
        return origins[line - 1] if line <= len(origins) else f"{folder / JOB}.tex:{line}"

    log = _read(folder, ".log")
    source = _read(folder, ".tex").split("\n")
    # After an error the passes stop, so every reference is still undefined.
    if error := _ERROR.search(log):
        if error["line"] is None:
            return [error["message"]]
        line, text = int(error["line"]), error["text"].strip()
        # The line may be one of another file, such as the typeset bibliography.
        is_ours = line <= len(source) and text[-5:] in source[line - 1]
        place = f"{origin(line)}: " if is_ours else ""
        return [place + error["message"], f"    {text}"]
    problems = [
        f"{origin(int(match['line']))}: undefined {match['kind'].lower()} '{match['key']}'"
        for match in _UNDEFINED.finditer(log)
    ]
    for match in _REPEATED.finditer(log):
        problems += [
            f"{origin(number)}: the label '{match['key']}' is defined more than once"
            for number, text in enumerate(source, 1)
            if rf"\label{{{match['key']}}}" in text
        ] or [match[0]]
    return list(dict.fromkeys(problems))
