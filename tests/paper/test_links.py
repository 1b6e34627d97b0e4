"""The preamble's links, in every place where a number may stand."""

from pathlib import Path

from pypdf import PdfReader

from study.article import tex
from study.build.latex import typeset

MANUSCRIPT = Path(__file__).parents[2] / "manuscript"
BODY = r"""
\begin{document}\tableofcontents\listoftables
\section{At SHARE of ERROR}
WORD, (WORD) and $[NEGATIVE, SHARE]$, $a NEGATIVE = f(ERROR)^2$, $x_{SHARE}$,
\[ \frac{ERROR}{SHARE} \]
\begin{table}[h]\caption{For $n = NEGATIVE$ and WORD.}
\begin{tabular}{rp{2cm}} ERROR & WORD \\ \end{tabular}\end{table}
\end{document}
"""
NUMBERS = {"SHARE": "87%", "ERROR": "0.057(3)", "NEGATIVE": "-0.7", "WORD": "four"}


def compiled(folder, before=""):
    body = BODY
    for name, printed in NUMBERS.items():
        body = body.replace(name, tex.link(name.lower(), tex.number(printed)))
    folder.mkdir()
    preamble = (MANUSCRIPT / "preamble.tex").read_text().partition("%% include")[0]
    preamble += (MANUSCRIPT / "tracing.tex").read_text().partition("\n")[2]
    (folder / "paper.tex").write_text(before + preamble + body)
    return PdfReader(typeset(folder))


def addresses(pdf):
    actions = (note.get_object()["/A"] for note in pdf.pages[0]["/Annots"])
    return [action["/URI"] for action in actions if "/URI" in action]


def test_links_move_no_glyph_and_stay_out_of_bookmarks(tmp_path):
    linked = compiled(tmp_path / "linked")
    plain = compiled(tmp_path / "plain", r"\def\traceaddress{}")
    assert linked.pages[0].get_contents().get_data() == plain.pages[0].get_contents().get_data()
    assert linked.outline[0].title == "At 87% of 0.057(3)"
    assert set(addresses(linked)) == {f"trace.html#{name.lower()}" for name in NUMBERS}
    assert addresses(plain) == []
