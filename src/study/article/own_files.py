"""The author's own files in `manuscript/`: styles, classes, bibliographies and pictures."""

import re
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

_PICTURES = (".pdf", ".png", ".jpg", ".jpeg", ".eps")
_STYLES = (".cls", ".sty", ".bst")
# A class finds these by names that it puts together, so no mention of them can be sought.
_OF_STYLES = (".clo", ".cfg", ".def", ".fd", ".ldf", ".rtx", ".tfm", ".vf", ".pfb", ".map", ".enc")
_SUFFIXES = {
    "documentclass": (".cls",),
    "usepackage": (".sty",),
    "bibliographystyle": (".bst",),
    "bibliography": (".bib",),
    "includegraphics": _PICTURES,
}
_REQUEST = re.compile(rf"\\({'|'.join(_SUFFIXES)})\*?(?:\[[^][]*\])?\{{([^{{}}#\\]+)\}}")
_COMMENT = re.compile(r"(?<!\\)%.*")


def files_in(folder: Path | str, pattern: str = "*") -> list[Path]:
    """The files under a folder, less the hidden ones and backups that editors leave there."""
    return sorted(
        path
        for path in Path(folder).rglob(pattern)
        if path.is_file() and not path.name.startswith((".", "#")) and not path.name.endswith("~")
    )


def by_name(manuscript: Path) -> dict[str, Path]:
    """As LaTeX names them. `paper.*` would take the place of the rendered text or its products."""
    found = {path.relative_to(manuscript).as_posix(): path for path in files_in(manuscript)}
    own = (".bib", *_STYLES)
    return {n: p for n, p in found.items() if n != f"paper{p.suffix}" or p.suffix in own}


def used(files: Mapping[str, Path], latex: str) -> dict[str, Path]:
    """Those that `latex` names, or a file that it names. Drafts and letters stay behind."""
    found: dict[str, Path] = {}
    texts = [latex]
    for text in texts:
        text = _COMMENT.sub("", text)
        for name, path in files.items():
            if name not in found and _is_named(name, text, found):
                found[name] = path
                if path.suffix not in (*_PICTURES, ".bib"):
                    texts.append(path.read_text(encoding="utf-8", errors="replace"))
    return found


def _is_named(name: str, text: str, found: Iterable[str]) -> bool:
    path = Path(name)
    stem, suffix = re.escape(path.stem), re.escape(path.suffix)
    if path.suffix in _OF_STYLES:
        return any(other.endswith(_STYLES) for other in found)
    if path.suffix == ".tex":
        whole = re.escape(name.removesuffix(".tex"))
        return bool(re.search(rf"\\(input|include)\s*\{{?(\./)?{whole}(\.tex)?[}}\s]", text))
    if path.suffix in (*_STYLES, ".bib"):
        return bool(re.search(rf"[{{,/]\s*{stem}({suffix})?\s*[,}}]", text))
    # A picture may be named without its suffix, but then so may a word of the text.
    bare = rf"|\\includegraphics[^{{]*\{{([^{{}}]*/)?{stem}\}}" if path.suffix in _PICTURES else ""
    return bool(re.search(rf"[{{/]{stem}{suffix}\}}{bare}", text))


def missing(manuscript: Path, pieces: Iterable[tuple[str, int, str]]) -> Iterator[str]:
    """A line for each file that the pieces of LaTeX ask for, and that nothing supplies."""
    own, wanted = by_name(manuscript), {}
    for file, first, text in pieces:
        # Past a condition of TeX's own, a file may not be needed.
        text = re.split(r"\\(?:if[a-z]|If[A-Z])", _COMMENT.sub("", text))[0]
        for request in _REQUEST.finditer(text):
            line = first + text.count("\n", 0, request.start())
            for name in filter(None, map(str.strip, request[2].split(","))):
                names = [name, *(name + suffix for suffix in _SUFFIXES[request[1]])]
                # \graphicspath may name a picture's folder.
                ends = tuple(f"/{each}" for each in names if request[1] == "includegraphics")
                if not any(other in names or other.endswith(ends) for other in own):
                    wanted[tuple(names)] = f"{file}:{line}"
    # tectonic downloads what it lacks, and has no kpsewhich.
    if wanted and shutil.which("kpsewhich") and not shutil.which("tectonic"):
        command = ["kpsewhich", "--", *(name for names in wanted for name in names[1:])]
        installed = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
        for choices, place in wanted.items():
            if not {Path(name).name for name in choices} & {Path(at).name for at in installed}:
                name = choices[len(choices) == 2]
                yield f"{place}: {name} is neither installed nor in {manuscript}/. Put it there"
