"""The manuscript as a reader sees it: sentences, captions and rows of tables, in plain text."""

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from study.article.tex import GROUP, LINK

# In a passage, a number is OPEN anchor TEXT text CLOSE. Tabs part the cells of a row, and a cell
# that its neighbour spans is SPANNED. `assets/parts.js` has the same marks.
OPEN, TEXT, CLOSE, SPANNED = "\x01", "\x02", "\x03", "\x04"
# Until a passage is cut out, one character of a private plane marks the start of each line.
_LINE_ZERO, _LINES, _BREAK = 0xF0000, re.compile("[\U000f0000-\U0010ffff]"), "\x05"

_FLOAT = r"\\begin\{(?P<kind>table|longtable|figure)\}.*?\\end\{(?P=kind)\}"
_PART = re.compile(rf"{_FLOAT}|\\section(?P<title>{GROUP})|\\appendix", re.S)
# As in a supplement, whose tables are S1, S2 and so on.
_PREFIX = re.compile(r"\\renewcommand\{?\\the(\w+)\}?\{(\w+)\\arabic")
_CAPTION = re.compile(rf"\\caption({GROUP})", re.S)
_SILENT = re.compile(
    rf"\\begin\{{(?:tabular\*?|longtable)\}}(?:{GROUP})+|\\(?:begin|end){GROUP}(?:\[!?\w*\])?"
    rf"|\\(?:label|source|vspace|setlength|renewcommand|fcolorbox|bibliography\w*)(?:{GROUP})+"
    rf"|\\cmidrule(?:\(\w*\))?{GROUP}|\\endfirsthead.*?\\endhead",
    re.S,
)
_SYMBOLS = {
    **dict(zip(["le", "ge", "pm", "cdot", "infty", "to", "in"], "≤≥±·∞→∈", strict=True)),
    **{"approx": "≈", "dots": "…", "sqrt": "√", "sum": "Σ", "T": "ᵀ", "E": "E", "ell": "l"},
    **{name: name for name in ("log", "sin", "max", "min", "sup", "exp", "arccos")},
    **{"quad": " ", "qquad": " ", "footnote": " ", "item": _BREAK, "tabularnewline": _BREAK},
}
_SCRIPTS = {
    sign: str.maketrans("0123456789-", forms)
    for sign, forms in {"_": "₀₁₂₃₄₅₆₇₈₉₋", "^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"}.items()
}
_SENTENCE_END = re.compile(rf"{_BREAK}|(?<=[.?!])\s+(?=[\W_]*[A-Z]|\W*{OPEN})")


class Reading:
    """A rendered manuscript, with its companions.

    Attributes
    ----------
    places
        The abstract, the sections, the tables and the figures, in order.
    passages
        Each has its `place`, its `kind` (sentence, caption, head or row), its `text`, its `pages`,
        and the template `lines` that it came from.
    """

    def __init__(self, folder: Path, companions: Sequence[str] = ()) -> None:
        self.places: list[dict[str, Any]] = []
        self.passages: list[dict[str, Any]] = []
        folders = {"paper": folder} | {name: folder / name for name in companions}
        self._layouts = {name: _layout(path) for name, path in folders.items()}
        for self._document, path in folders.items():
            self._open(path)

    def _open(self, folder: Path) -> None:
        self._origins = json.loads((folder / "source_map.json").read_bytes())
        self._layout = self._layouts[self._document]
        latex = (folder / "paper.tex").read_text(encoding="utf-8")
        self._prefixes, lines = dict(_PREFIX.findall(latex)), latex.split("\n")
        body = " ".join(
            chr(_LINE_ZERO + number) + re.sub(r"(?<!\\)%.*", "", line) if line.strip() else _BREAK
            for number, line in enumerate(lines, 1)
        ).partition(r"\begin{abstract}")
        self._place("abstract" if body[2] else "opening", "")
        self._line = 0
        self._read(body[2] or body[0].partition(r"\begin{document}")[2])

    def plain(self, latex: str) -> str:
        """The text that a piece of LaTeX prints, near enough to be read and searched."""
        text = LINK.sub(lambda link: f"{OPEN}{link[1]}{TEXT}{link[2]}{CLOSE}", latex)
        text = re.sub(r"\\(eq)?ref\{(.*?)\}", self._reference, _SILENT.sub(" ", text))
        text = re.sub(r"\\refin\{(.*?)\}\{(.*?)\}", self._cross_reference, text)
        text = re.sub(r"\\cite([tp])(?:\[.*?\])*\{(.*?)\}", self._citation, text)
        text = re.sub(r"(?<!\\)&", " ", text)
        text = re.sub(rf"\\frac({GROUP})({GROUP})", r"\1/\2", text)
        text = re.sub(r"\\\\\*?(\[[\d.]+\w\w\])?", _BREAK, text)
        text = re.sub(r"\\(?!hat\b)([a-zA-Z]+) ?", _symbol, text)
        text = re.sub(
            r"(?<!\\)([_^])(\{-?\d+\}|\d)", lambda m: m[2].translate(_SCRIPTS[m[1]]), text
        )
        text = re.sub(r"\\hat[ {]*(\w)", "\\1\N{COMBINING CIRCUMFLEX ACCENT}", text)
        text = re.sub(
            r"\\([{}$&%#_])|\\[,; ]|[{}$\\]", lambda m: m[1] or "", text.replace("\\ ", " ")
        )
        for typed, shown in {"~": " ", "``": "“", "''": "”", "--": "\N{EN DASH}"}.items():
            text = text.replace(typed, shown)
        return text.replace(f"{TEXT}-", f"{TEXT}\N{MINUS SIGN}")

    def _read(self, body: str) -> None:
        counts: Counter[str] = Counter()
        section, prose, start, in_appendix = len(self.places) - 1, "", 0, False
        for part in _PART.finditer(body):
            prose, start = prose + body[start : part.start()], part.end()
            if part["kind"]:
                kind = part["kind"].removeprefix("long")
                counts[kind] += 1
                self._float(kind, str(counts[kind]), part[0])
            elif part["title"]:
                self._add(section, "sentence", _SENTENCE_END.split(self.plain(prose)))
                counts["section"] += 1
                number = (
                    ascii_uppercase[counts["section"] - 1] if in_appendix else counts["section"]
                )
                section, prose = self._place("section", str(number)), ""
                self.places[-1]["title"] = " ".join(self.plain(part["title"]).split())
            else:
                counts["section"], in_appendix = 0, True
        self._add(section, "sentence", _SENTENCE_END.split(self.plain(prose + body[start:])))

    def _place(self, kind: str, number: str) -> int:
        name, own = f"{kind.title()} {self._prefixes.get(kind, '')}{number}".strip(), {}
        if self._document != "paper":
            name, own = f"{self._document.title()}, {name}", {"document": self._document}
        self.places.append({"id": re.sub(r",? ", "-", name.lower()), "name": name, **own})
        return len(self.places) - 1

    def _float(self, kind: str, number: str, latex: str) -> None:
        place = self._place(kind, number)
        if picture := re.search(r"\\traced\{(figure-[\w-]+)\}", latex):
            self.places[place]["figure"] = picture[1]
        if caption := _CAPTION.search(latex):
            marks = "".join(_LINES.findall(latex[: caption.start()]))
            self._add(place, "caption", [marks + self.plain(caption[1])])
        if kind == "table":
            head, _, rows = _SILENT.sub(" ", _CAPTION.sub("", latex)).partition(r"\midrule")
            self._add(place, "head", list(self._rows(head)))
            self._add(place, "row", list(self._rows(rows)))

    def _rows(self, latex: str) -> Iterator[str]:
        spread = re.sub(
            rf"\\multicolumn\{{(\d+)\}}{GROUP}({GROUP})",
            lambda cell: cell[2] + f"&{SPANNED}" * (int(cell[1]) - 1),
            latex,
        )
        yield from self.plain(re.sub(r"(?<!\\)&", "\t", spread)).split(_BREAK)

    def _add(self, place: int, kind: str, texts: list[str]) -> None:
        for marked in texts:
            lines = []
            for piece in re.split(f"({_LINES.pattern})", marked):
                if _LINES.match(piece):
                    self._line = ord(piece) - _LINE_ZERO
                elif piece.strip():
                    lines.append(self._line)
            text = "\t".join(" ".join(cell.split()) for cell in _LINES.sub("", marked).split("\t"))
            if lines:
                pages = sorted(set(filter(None, map(self._page, lines))))
                origins = list(dict.fromkeys(self._origins[line - 1] for line in lines))
                self.passages.append(
                    {"place": place, "kind": kind, "text": text, "pages": pages, "lines": origins}
                )

    def _page(self, line: int) -> int | None:
        """TeX credits a caption or a footnote to the line on which it ends."""
        pages = self._layout["pages"]
        return next((pages[str(n)] for n in range(line, line + 12) if str(n) in pages), None)

    def _reference(self, match: re.Match[str]) -> str:
        number = self._layout["labels"].get(match[2], "?")
        return f"({number})" if match[1] else str(number)

    def _cross_reference(self, match: re.Match[str]) -> str:
        return str(self._layouts.get(match[1], self._layout)["labels"].get(match[2], "?"))

    def _citation(self, match: re.Match[str]) -> str:
        works = [
            self._layout["citations"].get(key.strip(), [key, ""]) for key in match[2].split(",")
        ]
        if match[1] == "t":
            return "; ".join(f"{authors} ({year})" for authors, year in works)
        return "(" + "; ".join(f"{authors}, {year}" for authors, year in works) + ")"


def _layout(folder: Path) -> dict[str, Any]:
    path, empty = folder / "layout.json", '{"pages": {}, "labels": {}, "citations": {}}'
    return dict(json.loads(path.read_bytes() if path.exists() else empty))


def _symbol(command: re.Match[str]) -> str:
    """A command's character, if it has one. A space after a letter or a sign is kept."""
    name = command[1].removeprefix("var").replace("ambda", "amda")
    try:
        case = "SMALL" if name.islower() else "CAPITAL"
        shown = _SYMBOLS.get(name) or unicodedata.lookup(f"GREEK {case} LETTER {name}")
    except KeyError:
        return ""
    return shown + command[0].removeprefix(f"\\{command[1]}")
