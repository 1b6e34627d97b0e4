import pytest

from study.build.latex import typeset
from study.errors import StudyError

BIBLIOGRAPHY = "@misc{known, author={A. Name}, title={Title}, year={2000}}\n"
ORIGINS = [f"section.tex:{line}" for line in range(101, 110)]


def write(folder, body, bibliography=BIBLIOGRAPHY):
    lines = [
        r"\documentclass{article}\usepackage{natbib}\begin{document}",
        r"\section{One}\label{one} \citet{known}",
        body,
        r"\bibliographystyle{plainnat}\bibliography{refs}\end{document}",
    ]
    (folder / "paper.tex").write_text("\n".join(lines), encoding="utf-8")
    (folder / "refs.bib").write_text(bibliography)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (r"\citet{nobody}", "section.tex:103: undefined citation 'nobody'"),
        (rf"\ref{{{'long' * 30}}}", f"section.tex:103: undefined reference '{'long' * 30}'"),
        (r"\section{Two}\label{one}", "section.tex:103: the label 'one' is defined more than once"),
        ("a_b\n", "section.tex:103: Missing $ inserted."),
        (r"\begin{nothing}", "section.tex:103: LaTeX Error: Environment nothing undefined."),
        ("A snowman: ☃", "section.tex:103: LaTeX Error: Unicode character ☃"),
        (r"\input{absent}", "section.tex:103: LaTeX Error: File `absent.tex' not found."),
        (r"\textbf{never closed", "File ended while scanning"),
    ],
)
def test_a_fault_is_reported_in_a_few_lines(tmp_path, body, message):
    write(tmp_path, body)
    with pytest.raises(StudyError) as error:
        typeset(tmp_path, ORIGINS)
    assert message in str(error.value)
    assert len(str(error.value).splitlines()) <= 5


def test_a_fault_in_the_bibliography_names_its_line(tmp_path):
    write(tmp_path, "", BIBLIOGRAPHY + "@misc{other, author={B} title={C}}\n")
    with pytest.raises(StudyError, match=r"manuscript/refs\.bib:2: I was expecting"):
        typeset(tmp_path, ORIGINS, "manuscript/refs.bib")


def test_a_missing_engine_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(StudyError, match="Neither latexmk nor tectonic"):
        typeset(tmp_path)
