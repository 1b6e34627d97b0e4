"""The template language: what it prints, what it records and what it refuses."""

import math
from pathlib import Path

import pytest

from study.article import anchors, formats, sources, tex
from study.article.monte_carlo import Estimate, Noise
from study.article.quantity import Quantity
from study.article.render import render
from study.article.selection import ResultsFile
from study.errors import StudyError

RESULTS = """\
method,n,value,mcse
a,100,0.4,0.03
a,400,0.2,0.04
b,100,0.84,0.01
b,400,,
"""


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("r.csv").write_text(RESULTS)
    return ResultsFile("r", "r.csv", ("method", "n")).select()


@pytest.fixture
def page(results):
    def make(text, **others):
        Path("manuscript").mkdir(exist_ok=True)
        for name, content in {"paper": text, **others}.items():
            Path(f"manuscript/{name}.tex").write_text(content + "\n")
        variables = {"r": results, "config": sources.traced({"level": 0.95}), "label": "a_b & 5"}
        return render(Path("manuscript"), variables, {"r.csv": {"rule": "summarise"}})["paper"]

    return make


def test_a_number_is_recorded_with_its_row_and_template_line(page):
    part = 'Text.\n%% set b = r.one(method="b", n=100)\nIt is \\VAR{b | percent}.'
    made = page('First.\n%% include "part.tex"', part=part)
    link = rf"\traced{{{anchors.of_number('r/b/n100')}}}"
    assert made.lines == ["First.", "Text.", "It is " + link + r"{\ensuremath{84\%}}."]
    [(location, printed)] = made.numbers
    assert location == made.locations[2] == "manuscript/part.tex:3"
    assert (printed.text, printed.quantity.key, printed.quantity.rows) == ("84%", "r/b/n100", (4,))


def test_a_number_that_is_formatted_but_never_printed_is_not_recorded(page):
    assert page("%% set unused = config.level | percent\nText.").numbers == []


@pytest.mark.parametrize(
    "typed",
    [
        "Coverage is 0.84.",
        r"It covers 84\% of the time.",
        "There are 36 cells.",
        "There are nine intervals.",
        "It is $0.5$.",
        "It is $2$.",
        "With $n = 100$.",
        r"It is $\approx84$.",
        r"Within $\pm 2\%$.",
        r"a & 1.2 \\",
        r"\newcommand{\coverage}{0.84}",
        r"\nonresult{a} 0.84",
        r"\begin{equation} \hat\beta = 0.1 \end{equation}",
        r"\VAR{0.84}",
        r"\VAR{0.84 | fixed(2)}",
        r'\VAR{"0.84"}',
        r'\VAR{claim("about 84", config.level > 0)}',
        r"\VAR{config.level}",
        r"\VAR{config.level.value}",
        r'\VAR{"" ~ config.level.value}',
        r"\VAR{label}",
    ],
)
def test_a_typed_or_unrecorded_number_fails_with_its_line(page, typed):
    with pytest.raises(StudyError, match=r"manuscript/paper\.tex:3"):
        page(f"Text.\n%% set x = 1\n{typed}")


@pytest.mark.parametrize(
    "text",
    [
        r"AR(1), \citet{zhang2026} and Theorem~\nonresult{3}.",
        r"$\chi^2_1$, $\beta_3$, $n^{-1/2}$ and $[0, 1]$.",
        r"\multicolumn{3}{c}{x}\cmidrule(lr){2-4}\vspace{1.5pt}\parbox{0.9\textwidth}{x}",
        "% 84 in a comment",
        r"A dose of \nonresult{0.25} mg in \nonresult{seven} centres, \nonresult{$10^{-3}$}.",
        r"\includegraphics[scale=0.45]{pictures/2024-flow}\usepackage[margin=3]{jasa4}",
        r"\begin{tikzpicture}\draw (0.5, 3) -- (4, 7);\end{tikzpicture}",
    ],
)
def test_notation_and_layout_are_not_results(page, text):
    assert page(text).lines == [text]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\VAR{nothing}", "'nothing' is undefined"),
        (r"\VAR{config.levle | plain}", "levle"),
        (r'\VAR{r.one(method="a") | plain}', "matches 2 rows; choose n"),
        (r'\VAR{r.one(metod="a") | plain}', "not 'metod'"),
        (r'\VAR{claim("true", true)}', "comparisons of results"),
        (r"\VAR{r.one( }", "unexpected"),
    ],
)
def test_a_fault_in_a_template_names_its_line_and_cause(page, text, message):
    with pytest.raises(StudyError, match=rf"manuscript/paper\.tex:2: .*{message}"):
        page(f"Text.\n{text}")


def test_claims_are_asserted_or_chosen_from_the_results(page):
    made = page(
        '%% set a, b = r.one(method="a", n=100), r.one(method="b", n=100)\n'
        '\\VAR{claim("lower", a < b)}\n'
        '\\VAR{claim("higher", a < 1, a > b)}\n'
        '\\VAR{choose("near", "far", a.near(b, 0.1))}'
    )
    assert made.lines == ["lower", r"\unsupported{higher}", "far"]
    assert [claim.holds for _, claim in made.claims] == [True, False, True]


def test_a_number_within_a_claim_is_a_link_on_the_page_but_not_in_the_record(page):
    made = page(
        "\\BLOCK{set words}over \\VAR{r.count() | words}\\BLOCK{endset}"
        "\\VAR{claim(words, r.count() > 0)}"
    )
    assert made.lines == [rf"over \traced{{{anchors.of_number('r:count')}}}{{four}}"]
    assert made.claims[0][1].words == "over four"


def test_a_missing_result_supports_neither_a_number_nor_a_choice_of_words(page):
    made = page(
        '%% set absent = r.one(method="b", n=400)\n'
        "\\VAR{absent | fixed(2)}\n"
        '\\VAR{choose("low", "high", absent < 1)}\n'
        "\\VAR{absent | fixed(2, optional=true)}"
    )
    assert made.lines == [r"\unsupported{no result}", r"\unsupported{high}", "--"]


def test_a_table_names_the_rule_and_file_of_its_own_numbers(page):
    table = "\\begin{table}\n\\VAR{%s | plain}\n\\VAR{table_sources()}\n"
    made = page(table % "r.count()" + table % "config.level")
    assert r"rule \texttt{summarise} (\texttt{r.csv})" in made.lines[2]
    assert "r.csv" not in made.lines[5]


def test_summaries_of_rows_match_hand_calculation(results):
    a = results.where(method="a")
    assert a.mean().value == pytest.approx(0.3)
    assert (a.min().value, a.max().value) == (0.2, 0.4)
    assert a.slope().value == pytest.approx(-0.5)
    assert (a.mean().key, a.mean().rows) == ("r/a:mean", (2, 3))
    assert (a.max() / a.min()).value == 2


def test_a_failed_row_is_never_dropped_from_a_summary(results):
    b = results.where(method="b")
    assert all(summary.missing for summary in (b.mean(), b.min(), b.max(), b.total(), b.slope()))


@pytest.mark.parametrize(
    ("value", "mcse", "printed"),
    [
        (0.0541, 0.0027, "0.054(3)"),
        (1.0, 0.0, "1.000(0)"),
        (-0.0001, 0.002, "0.000(2)"),
        (0.538, 0.41, "0.54(41)"),
        (76.4, 46.2, "76(46)"),
        (312000.0, 91000.0, "3.1(9)e5"),
        (17.25, math.nan, "17.2"),
    ],
)
def test_the_error_is_in_units_of_the_last_digit(value, mcse, printed):
    noise = Noise({Estimate("key", mcse): 1})
    assert formats.with_error(Quantity("key", value, "file", noise)) == printed


def test_text_stays_text_in_latex():
    assert tex.escape("a_b & 5% $x$") == r"a\_b \& 5\% \$x\$"
    assert tex.number("-1,600") == r"\ensuremath{-1{,}600}"
    assert tex.number("3.1(9)e5") == r"\ensuremath{3.1\mcse{(9)}{\cdot}10^{5}}"
    assert tex.number("1e-06") == r"\ensuremath{1{\cdot}10^{-6}}"
