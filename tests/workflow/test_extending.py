"""Follow docs/extending.md and docs/another-paper.md as an author would."""

import json
import re
import shutil
import subprocess
import tarfile

import pandas as pd
import pytest
import yaml
from PIL import Image
from pypdf import PdfReader
from snakemake.utils import update_config

PAGES = {"render": 1, "typeset": 1, "trace_page": 1}
BLOCK = re.compile(r'```\w+\n[#%] ([^\s,]+)(?:, ([a-z ]+?)(?: "(.*?)")?)?\n(.*?)```', re.S)


def follow(project, text):
    """Put each example where its first line says."""
    for name, how, line, example in BLOCK.findall(text):
        path = project.path / name
        if name == "config/config.yaml":
            config = yaml.safe_load(path.read_text())
            update_config(config, yaml.safe_load(example))
            example = yaml.safe_dump(config, sort_keys=False)
        elif how == "at the end":
            example = f"{path.read_text()}\n\n{example}"
        elif how:
            [old] = re.findall(f".*{re.escape(line)}.*\n", path.read_text())
            example = path.read_text().replace(old, old * (how == "after") + example)
        path.write_text(example)


def text_of(pdf):
    return "".join("".join(page.extract_text().split()) for page in PdfReader(pdf).pages)


def figures(plan):
    return {re.search(r"figures/(\w+)", out)[1] for rule, out in plan if rule == "figure"}


@pytest.fixture
def recipes(root):
    parts = re.split(r"^## (.*)\n", (root / "docs/extending.md").read_text(), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def test_an_application_runs_alone_and_its_figure_without_its_analysis(project, recipes):
    follow(project, recipes["An application"])
    assert project.plan().rules == {"pigs": 1, "figure": 1, **PAGES}
    project.run(figure := "results/quick/figures/pigs.pdf")
    project.replace("src/study/applications/pigs.py", '"Week"', '"Week of the trial"')
    assert project.plan(figure).rules == {"figure": 1}


def test_a_competitor_runs_its_own_shards_and_redraws_the_figure_that_shows_it(project, recipes):
    follow(project, recipes["A competitor"])
    plan = project.plan()
    assert {shard.rpartition("/")[2] for shard in plan.shards} == {"bel-cubic"}
    assert figures(plan) == {"coverage"}
    assert not plan.rules.keys() & {"estimate", "epil", "wages", "compare", "representative"}


def test_all_the_recipes_reach_the_paper_its_companions_and_the_bundle(project, recipes):
    before = json.loads((project.results / "numbers.json").read_text())["numbers"]
    assert project.paper("update")[0] == 0
    manuscript = project.path / "manuscript"
    (manuscript / "journal.cls").write_text(r"\LoadClass{article}\AtBeginDocument{Zebra journal}")
    style = subprocess.check_output(["kpsewhich", "plainnat.bst"], text=True).strip()
    shutil.copy(style, manuscript / "journal.bst")
    (manuscript / "pictures").mkdir()
    for name in ("flow", "draft"):
        Image.new("RGB", (40, 10), "grey").save(manuscript / f"pictures/{name}.png")
    follow(project, "".join(recipes.values()))
    project.configure("designs.long-series.replications", 6)
    project.configure("hard.designs", ["follower", "two-visits"])

    plan = project.run("all", "arxiv", "largest")
    assert {re.sub("/.*/", " ", shard) for shard in plan.shards} == {
        *("main bel-cubic", "long-series profile-bel", "long-series stable-bel")
    }
    assert {out.split("/")[-3] for rule, out in plan if rule == "simulate_hard"} == {"two-visits"}
    assert figures(plan) == {"pigs", "coverage", "hard"}
    assert len(pd.read_csv(project.results / "epil/largest.csv")) == 3
    paper, supplement = (text_of(project.results / f"{n}.pdf") for n in ("paper", "supplement"))
    for words in ("Zebra journal", "Much copper", "Cubic BEL", "two-visits"):
        assert words.replace(" ", "") in paper
    differs = "differs from the main design in having error_tail_df 4 and treatment on (not off)"
    for words in (differs, "visits 20", "Only two visits for each subject"):
        assert words.replace(" ", "") in supplement
    [table] = re.findall(r"Table(S\d+):Thedesignlong-series", supplement)
    assert f"newTable{table}." in text_of(project.results / "response.pdf")
    assert "Supplement, Table S1" in (project.results / "trace.html").read_text()
    with tarfile.open(project.results / "arxiv.tar.gz") as archive:
        names = set(archive.getnames())
    assert names >= {"journal.cls", "journal.bst", "pictures/flow.png", "anc/supplement.pdf"}
    assert not [name for name in names if re.search("response|draft|sections", name)]

    after = json.loads((project.results / "numbers.json").read_text())["numbers"]
    now = {entry["key"]: entry for entry in after}
    of_cells = [entry for entry in before if entry["source"].endswith("simulation/summary.csv")]
    assert all(now[e["key"]]["value"] == e["value"] for e in of_cells if len(e["rows"]) == 1)
    rows = pd.read_csv(project.results / "simulation/replications.csv").query("visits == 20")
    rows = rows.assign(length=rows["beta1_upper"] - rows["beta1_lower"])
    lengths = rows.pivot(index="rep", columns="method", values="length")
    [paired] = [entry for entry in after if " - " in entry["key"] and "long-series" in entry["key"]]
    assert paired["mcse"] == pytest.approx((lengths["stable-bel"] - lengths["profile-bel"]).sem())

    if shutil.which("latexdiff"):
        status, log = project.paper("diff")
        assert status == 0 and "compares the text" not in log, log
        marked = text_of(project.results / "diff/paper.pdf")
        assert "Zebrajournal" in marked
        assert (marked.count("Thisfigurehaschanged"), marked.count("Thisfigureisnew")) == (2, 1)


def test_another_paper_runs_only_its_own_study_and_can_be_reviewed(check_out, root, tmp_path):
    project = check_out(tmp_path)
    project.name = "mine"
    follow(project, (root / "docs/another-paper.md").read_text())
    for folder in ("data/published", "manuscript/sections", "src/study/applications"):
        shutil.rmtree(tmp_path / folder)
    plan = project.run("update_expected")
    assert plan.rules == {
        **dict.fromkeys(
            ("compile_kernels", "collect", "summarise", "figure", "update_expected"), 1
        ),
        **{"simulate": 6, **PAGES},
    }
    pdf = tmp_path / "results/mine/paper.pdf"
    assert len(PdfReader(pdf).pages) == 2
    assert "intervalsgetshorter" in text_of(pdf)
    for command in (["pdf"], ["spot-check", "0.01"]):
        status, log = project.paper(*command)
        assert status == 0, log
