"""The parts of `./run diff`: what moved, why, and how it is marked."""

import copy
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from study.article import numbers, tex
from study.changes import tables
from study.changes.code import CodeChanges
from study.changes.document import write_marked_up
from study.changes.report import Changes
from study.changes.versions import Version

ROOT = Path(__file__).parents[2]
CELL = "simulation/main/gaussian/n100/rho0.3/kappa0.3"
LOWER = "coefficients/profile-bel/independence/trt:lower"


def version(content=None, tex=None, pdf=None, sources=None):
    return Version("a version", content, tex, pdf, [], sources)


def test_numbers_are_ranked_in_errors_with_only_their_own_causes(run):
    old = numbers.read(run.numbers)
    new = copy.deepcopy(old)
    entries = {entry["key"]: entry for entry in new["numbers"]}
    small, large = (f"{CELL}/gee-wald/ar1/beta{k}/rmse" for k in (1, 2))
    for key, errors in {small: 0.5, large: -3}.items():
        entries[key]["value"] += errors * entries[key]["mcse"]
    entries[LOWER]["value"] = "-inf"
    entries["config/level"]["value"] = new["configuration"]["level"] = 0.9
    entries[f"{CELL}/gee-wald/ar1/beta3/rmse"]["value"] *= 1 + 1e-13
    for content, count in ((old, 3), (new, 4)):
        made = content["files"]["results/small/simulation/replications.csv"]
        designs = {name: {"replications": count} for name in ("main", "rates")}
        made.update(sha256=str(count), settings={"designs": designs})
    new["files"]["results/small/epil/coefficients.csv"].update(
        sha256="", inputs={"data/epil.csv": ""}
    )

    lines = Changes(version(old), version(new)).text().splitlines()
    assert lines[1].endswith(", 4 moved.")
    ranked = [(words[0], words[1], words[-1]) for words in map(str.split, lines) if "->" in words]
    assert ranked[:4] == [
        ("3.00", f"{large}:", "[1]"),
        ("0.50", f"{small}:", "[1]"),
        ("inf%", f"{LOWER}:", "[2]"),
        ("5.3%", "config/level:", "[3]"),
    ]
    causes = [line.strip() for line in lines[lines.index("[1] Changed upstream:") :]][1::3]
    assert causes == [
        "setting designs.main.replications: 3 -> 4",
        "data data/epil.csv",
        "setting level: 0.95 -> 0.9",
    ]


def test_claims_are_followed_by_their_tests_wherever_they_stand(run):
    old = numbers.read(run.numbers)
    path = run.results / "epil/coefficients.csv"
    path.write_text(path.read_text().replace(",0.1567", ",-0.1567"))
    section = Path("manuscript/sections/epil.tex")
    section.write_text('\\VAR{claim("is high", config.level > 0)}\n' + section.read_text())
    run.render()
    text = Changes(version(old), version(numbers.read(run.numbers))).text()
    assert "reworded: " in text and '-> "excludes it too"' in text
    assert 'new: "is high"  (manuscript/sections/epil.tex:1)' in text
    assert "dropped" not in text


def test_only_code_that_a_number_runs_is_a_cause_and_a_comment_is_none(tmp_path):
    shutil.copytree(ROOT / "src", tmp_path / "src", ignore=shutil.ignore_patterns("__pycache__"))
    lock = (ROOT / "requirements.lock").read_text()
    (tmp_path / "requirements.lock").write_text(lock.replace("\nnumba==", "\nnumba==9"))
    for name, addition in {
        "blockel/methods/gee_poly.py": "EDITED = True",
        "blockel/methods/gee_wald.py": '# A comment.\n"""And a docstring."""',
        "study/figures/qq.py": "EDITED = True",
    }.items():
        with (tmp_path / "src" / name).open("a") as file:
            file.write(addition + "\n")
    changes, shard = CodeChanges(ROOT, tmp_path), ["study.simulation.shard"]
    [package] = changes.under(shard, ["gee-wald"])
    assert package.startswith("package numba: ")
    for words in (["gee-poly"], ["main"]):
        assert changes.under(shard, words) == {package, "code src/blockel/methods/gee_poly.py"}


def table(*rows):
    body = "".join(f"{name} & {tex.link(name, tex.number(value))} \\\\\n" for name, value in rows)
    return (
        "\\begin{tabular}{lr}\\toprule\n\\multicolumn{2}{c}{Head}\\\\\n" + body + "\\end{tabular}"
    )


def test_a_tables_cells_are_matched_by_their_numbers_keys():
    old = table(("gone", "1"), ("same", "2"), ("moved", "3"))
    new = table(("same", "2"), ("moved", "4"), ("added", "3")).replace("Head", "Top")
    marked = tables.mark(old, new.replace("Top", "Head"))
    assert r"same & \ensuremath{2} \\" in marked
    assert r"moved & \DIFcell{\ensuremath{3}}{\ensuremath{4}} \\" in marked
    assert r"\DIFadd{added} & \DIFadd{\ensuremath{3}} \\" in marked
    assert r"Removed from this table: gone; \ensuremath{1}." in marked
    assert r"\multicolumn{2}{c}{\DIFcell{Head}{Top}}" in tables.mark(
        new.replace("Top", "Head"), new
    )


@pytest.mark.skipif(not shutil.which("latexdiff"), reason="latexdiff is not installed")
@pytest.mark.parametrize(
    ("removed", "shortfall"),
    [
        (table(("gone", "1")) + r"\section{Old}\label{old} See \ref{old}.", ""),
        (r"$\oldmacro$", "does not compile"),
    ],
)
def test_a_marked_up_pdf_is_made_whatever_was_removed(tmp_path, removed, shortfall):
    preamble = (ROOT / "manuscript/preamble.tex").read_text()
    sides = []
    for name, macros, body in [
        ("old", r"\newcommand{\oldmacro}{x}", f"Zebras graze. {removed}"),
        ("new", "", "Zebras gallop."),
    ]:
        path = tmp_path / f"{name}.tex"
        path.write_text(f"{preamble}{macros}\n\\begin{{document}}\n{body}\n\\end{{document}}\n")
        sides.append(version({"files": {}}, tex=path, sources=ROOT))
    note = write_marked_up(*sides, tmp_path / "marked.pdf")
    assert shortfall in note and bool(note) == bool(shortfall)
    text = PdfReader(tmp_path / "marked.pdf").pages[0].extract_text()
    assert "graze" in text and "gallop" in text
