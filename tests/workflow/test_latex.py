from pathlib import Path

import pytest

from study.build.latex import ENVIRONMENT, typeset
from study.errors import StudyError

BIBLIOGRAPHY = "@misc{known, author={A. Name}, title={Title}, year={2000}}\n"
ORIGINS = [f"section.tex:{line}" for line in range(101, 110)]


def write(folder, body, bibliography=BIBLIOGRAPHY, packages="natbib"):
    lines = [
        rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}",
        r"\section{One}\label{one} \citet{known}",
        body,
        r"\bibliographystyle{plainnat}\bibliography{refs}\end{document}",
    ]
    (folder / "paper.tex").write_text("\n".join(lines), encoding="utf-8")
    (folder / "refs.bib").write_text(bibliography)


@pytest.fixture
def wrapping(monkeypatch):
    """Make TeX break its log at 79 columns, as tectonic does."""
    monkeypatch.setitem(ENVIRONMENT, "max_print_line", "79")


@pytest.mark.usefixtures("wrapping")
@pytest.mark.parametrize(
    ("body", "message"),
    [
        (r"\citet{nobody}", "section.tex:103: undefined citation 'nobody'"),
        (rf"\ref{{{'long' * 30}}}", f"section.tex:103: undefined reference '{'long' * 30}'"),
        (r"\section{Two}\label{one}", "section.tex:103: the label 'one' is defined more than once"),
        ("a_b\n", "section.tex:103: Missing $ inserted."),
        (r"\begin{nothing}", "section.tex:103: LaTeX Error: Environment nothing undefined."),
        (rf"\begin{{{'long' * 30}}}", f"103: LaTeX Error: Environment {'long' * 30} undefined."),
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


@pytest.mark.parametrize("width", ["79", "10000"])
def test_every_warning_is_found_wherever_the_log_breaks_it(tmp_path, monkeypatch, width):
    monkeypatch.setitem(ENVIRONMENT, "max_print_line", width)
    # Keys of every length move the break through each word, and through a two-byte letter.
    keys = [f"{'k' * length}{end}" for length in range(1, 82) for end in ("", "é's")]
    plain = [key for key in keys if key.isascii()]
    commands = [
        *(rf"\ref{{r{key}}} \hyperref[h{key}]{{link}}" for key in keys),
        *(rf"\citet{{c{key}}} \label{{l{key}}}\label{{l{key}}}" for key in plain),
    ]
    write(tmp_path, " ".join(commands), packages="natbib,hyperref")
    with pytest.raises(StudyError) as error:
        typeset(tmp_path, ORIGINS)

    log = (tmp_path / "paper.log").read_bytes()
    assert (b"und\nefined" in log) == (b"\xc3\n\xa9" in log) == (width == "79")
    assert set(str(error.value).splitlines()[1:-1]) == {
        f"section.tex:103: {message}"
        for message in [
            *(f"undefined reference 'r{key}'" for key in keys),
            *(f"undefined hyper reference 'h{key}'" for key in keys),
            *(f"undefined citation 'c{key}'" for key in plain),
            *(f"the label 'l{key}' is defined more than once" for key in plain),
        ]
    }


@pytest.mark.usefixtures("wrapping")
def test_a_warning_in_other_words_still_fails(tmp_path):
    write(tmp_path, r"\makeatletter\G@refundefinedtrue\makeatother")
    with pytest.raises(StudyError, match="There were undefined references"):
        typeset(tmp_path, ORIGINS)


@pytest.mark.usefixtures("wrapping")
def test_a_break_before_an_exclamation_mark_is_no_error(tmp_path):
    write(tmp_path, rf"\typeout{{{'x' * 79}! Indeed.}}")
    assert typeset(tmp_path, ORIGINS).exists()
    assert b"\n! Indeed." in (tmp_path / "paper.log").read_bytes()


def test_a_fault_in_the_bibliography_names_its_line(tmp_path):
    write(tmp_path, "", BIBLIOGRAPHY + "@misc{other, author={B} title={C}}\n")
    with pytest.raises(StudyError, match=r"manuscript/refs\.bib:2: I was expecting"):
        typeset(tmp_path, ORIGINS, Path("manuscript"))


def test_a_missing_engine_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(StudyError, match="Neither latexmk nor tectonic"):
        typeset(tmp_path)
