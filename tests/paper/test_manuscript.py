"""The real manuscript, on a very small run."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from study.article import colophon
from study.article.claims import check_claims
from study.article.tex import unlinked
from study.errors import StudyError
from study.figures.catalogue import every_figure


def test_every_number_read_from_a_row_equals_that_row(run):
    entries = json.loads(run.numbers.read_text())["numbers"]
    direct = [e for e in entries if len(e["rows"]) == 1 and ":Selection." not in e["function"]]
    assert len(direct) > 300
    files = {
        source: [None, None, *csv.DictReader(Path(source).read_text().splitlines())]
        for source in {entry["source"] for entry in direct}
    }
    for entry in direct:
        assert float(files[entry["source"]][entry["rows"][0]][entry["column"]]) == entry["value"]


def test_each_recorded_function_is_defined_at_its_recorded_line(run):
    for name, place in json.loads(run.numbers.read_text())["functions"].items():
        path, line = place.split(":")
        source = (Path(__file__).parents[2] / path).read_text().splitlines()
        assert f"def {re.split('[:.]', name)[-1]}(" in source[int(line) - 1]


def test_every_table_and_figure_names_its_rule_and_source(run):
    floats = re.split(
        r"\\begin\{(?:table|longtable|figure)\}", run.tex.read_text() + run.supplement()
    )[1:]
    floats = [body for body in floats if "The equations of the hard designs" not in body]
    assert len(floats) >= 7 + len(every_figure())
    for body in floats:
        assert re.search(r"\\source\{From .*rule \\texttt", body)


def test_only_the_colophon_depends_on_the_commit_and_nothing_on_the_shard_size(run):
    numbers, tex = run.numbers.read_bytes(), run.tex.read_text()
    run.render(commit="fedcba9", shard_size=7)
    assert run.numbers.read_bytes() == numbers
    assert run.tex.read_text() == tex.replace("0123abc", "fedcba9") != tex


def test_figures_are_the_same_byte_for_byte(run, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    for name in ("epil", "curves_other"):
        before = (run.results / f"figures/{name}.pdf").read_bytes()
        assert run.draw(name).read_bytes() == before


def test_a_false_claim_is_marked_in_a_trial_and_stops_a_real_run(run):
    path = run.results / "epil/coefficients.csv"
    path.write_text(re.sub(r"(?m)^(gee-poly,ar1,trt,)-", r"\1", path.read_text()))
    run.render()
    assert r"\unsupported{negative in every fit}" in run.tex.read_text()
    assert "This is a trial run" in run.tex.read_text()
    check_claims(run.numbers)

    run.render(trial=False)
    assert "This is a trial run" not in run.tex.read_text()
    with pytest.raises(StudyError, match=r'sections/epil\.tex:\d+: "negative in every fit"'):
        check_claims(run.numbers)


def test_an_added_design_gets_a_table(run):
    summary = run.results / "simulation/summary.csv"
    summary.write_text(summary.read_text().replace("\nheavy-tails,", "\nmy_design,"))
    designs = run.config["designs"]
    run.render(designs=designs | {"my_design": designs["heavy-tails"]})
    tex = run.supplement()
    assert r"The design \texttt{my\_design}" in tex
    assert "simulation/my_design/gaussian/n100" in run.numbers.read_text()
    assert set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", tex)) <= set(re.findall(r"label\{(.*?)\}", tex))


def test_the_commit_says_when_tracked_files_have_changed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert colophon.commit() == "unknown"
    Path("data/expected").mkdir(parents=True)
    for name in ("code.py", "data/expected/numbers.json"):
        Path(name).write_text("one")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Start"]):
        subprocess.run([*git, *arguments], check=True, capture_output=True)
    clean = colophon.commit()
    assert re.fullmatch("[0-9a-f]{12}", clean)
    Path("data/expected/numbers.json").write_text("two")
    assert colophon.commit() == clean
    Path("code.py").write_text("two")
    assert colophon.commit() == f"{clean}-modified"


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        (
            "study.comparison, study.applications.epil, study.theory.index_tails, study.provenance",
            ["study.article", "study.figures", "study.labels", "matplotlib"],
        ),
        ("study.article.render, study.cli", ["numba", "pandas", "matplotlib"]),
    ],
)
def test_computing_and_typesetting_do_not_load_each_other(modules, unwanted):
    code = f"import sys, {modules}; print(*[m for m in {unwanted} if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_the_example_in_the_docs_renders(run):
    docs = (Path(__file__).parents[2] / "docs/verification.md").read_text()
    [example] = re.findall(r"```latex\n(.*?)```", docs, re.DOTALL)
    Path("manuscript/sections/discussion.tex").write_text(example.replace("poisson", "gaussian"))
    run.render()
    assert re.search(
        r"more often\}?:\n\\ensuremath\{[\d.]+\\%\} against", unlinked(run.tex.read_text())
    )


def test_the_words_for_gee_poly_follow_its_degree(run):
    assert r"\unsupported{a quadratic}" not in run.tex.read_text()
    summary = run.results / "simulation/summary.csv"
    summary.write_text(re.sub(r"(gee-poly,\w+,\w*,median_k,)3", r"\g<1>4", summary.read_text()))
    run.render()
    assert r"\unsupported{a quadratic}" in run.tex.read_text()


def test_the_paper_does_without_the_further_rivals_where_they_lack_its_cell(run):
    assert "What empirical likelihood adds" in run.tex.read_text()
    summary = run.results / "simulation/summary.csv"
    summary.write_text(summary.read_text().replace("\nfair,gaussian,100,", "\nfair,gaussian,70,"))
    run.render()
    assert "What empirical likelihood adds" not in run.tex.read_text()
