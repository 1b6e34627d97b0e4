"""The quick configuration, through to the PDF and every other target.

The shared build lies in `My Papers/é`, and has no network.
"""

import json
import re
import subprocess
import sys
import tarfile
from collections import defaultdict

import pandas as pd
from pypdf import PdfReader

from study.article import anchors
from study.figures.catalogue import every_figure
from study.trace_page.reading import Reading

SUMMARY_COLUMNS = "design family n rho kappa method corr target measure value mcse reps failed"


def links(pdf, address):
    """The anchors that a PDF links to at an address."""
    notes = (note for page in PdfReader(pdf).pages for note in page.get("/Annots", []))
    targets = (note.get_object().get("/A", {}).get("/URI", "").partition("#") for note in notes)
    return {anchor for page, _, anchor in targets if page == address}


def test_every_number_and_figure_links_to_its_anchor_in_the_page_beside_the_pdf(built):
    content = json.loads((built.results / "numbers.json").read_text())
    wanted = {anchors.of_number(entry["key"]) for entry in content["numbers"]}
    assert len(wanted) == len(content["numbers"])
    wanted.update(map(anchors.of_figure, every_figure()))
    paper, supplement = (built.results / f"{name}.pdf" for name in ("paper", "supplement"))
    assert links(paper, "trace.html") | links(supplement, "trace.html") == wanted
    page = (built.results / "trace.html").read_text()
    assert "./run results/quick/comparison.csv --forceall --configfile config/quick.yaml" in page
    assert "My Papers" not in page


def test_the_page_gives_each_number_its_page_and_each_table_its_number(built):
    real = defaultdict(set)
    pages = PdfReader(built.results / "paper.pdf").pages
    for number, page in enumerate(pages, 1):
        for note in page.get("/Annots", []):
            real[note.get_object().get("/A", {}).get("/URI", "").partition("#")[2]].add(number)
    reading, shown = Reading(built.results / "latex"), set()
    for passage in reading.passages:
        for anchor in re.findall("\x01(.*?)\x02", passage["text"]):
            assert real[anchor] & set(passage["pages"]), passage
            shown.add(anchor)
        if passage["kind"] == "caption":
            name, first = reading.places[passage["place"]]["name"], passage["text"].split()[0]
            assert f"{name}:{first}".replace(" ", "") in "".join(
                pages[passage["pages"][0] - 1].extract_text().split()
            )
    assert shown == {anchor for anchor in real if anchor.startswith("n")}


def test_the_quick_configuration_makes_a_paper_that_says_it_is_a_trial(built):
    pages = [page.extract_text() for page in PdfReader(built.results / "paper.pdf").pages]
    assert "trial run" in pages[0].lower()
    assert len(pages) > 5
    assert not any("??" in page for page in pages)


def test_the_results_have_the_promised_columns(built):
    summary = pd.read_csv(built.results / "simulation/summary.csv")
    assert list(summary.columns) == SUMMARY_COLUMNS.split()
    assert set(summary["design"]) == {"main", "fair", "heavy-tails", "ablation", "rates"}
    coefficients = pd.read_csv(built.results / "epil/coefficients.csv")
    assert list(coefficients.columns) == ["method", "corr", "term", "estimate", "lower", "upper"]


def test_the_shared_build_really_has_no_network(built):
    code = "import socket; socket.getaddrinfo('localhost', 0)"
    result = subprocess.run(
        [sys.executable, "-c", code], env=built.environment, capture_output=True
    )
    assert b"this build has no network" in result.stderr


def test_cores_shard_size_and_folder_change_no_byte_and_sources_stay_untouched(built, unbuilt):
    for path in (unbuilt.path / "src", *(unbuilt.path / "src").rglob("*")):
        path.chmod(path.stat().st_mode & ~0o222)
    unbuilt.environment["PYTHONDONTWRITEBYTECODE"] = "1"
    unbuilt.configure("shard_size", 5)
    before = unbuilt.snapshot()
    unbuilt.run(cores=1)

    assert len(unbuilt.shards()) > len(built.shards())
    for name in ("simulation/replications.csv", "numbers.json", "paper.pdf", "trace.html"):
        assert (unbuilt.results / name).read_bytes() == (built.results / name).read_bytes(), name
    written = {name for name, _ in unbuilt.snapshot().items() - before.items()}
    assert not {name for name in written if not name.startswith(("results/quick/", ".snakemake/"))}


def test_calibration_runs_only_its_own_small_design(project):
    plan = project.plan("calibration")
    assert 0 < plan.rules["simulate"] <= 6, "config/quick.yaml must shrink each calibration design"
    assert all("/calibration/" in output for rule, output in plan if rule == "simulate")
    project.run("calibration")
    summary = pd.read_csv(project.results / "calibration/summary.csv")
    assert list(summary.columns) == SUMMARY_COLUMNS.split()
    assert "coverage" in set(summary["measure"])


def test_verify_passes_only_on_the_shipped_numbers(project):
    assert "no expected numbers" in project.fail("verify")
    project.run("update_expected")
    (project.results / "trace.html").unlink()
    assert "Verified." in project.output("verify")
    assert (project.results / "trace.html").exists()

    path = project.path / "data/expected/quick/numbers.json"
    shipped = json.loads(path.read_text())
    entry = next(entry for entry in shipped["numbers"] if entry["rule"] == "summarise")
    entry["value"] += 1000
    path.write_text(json.dumps(shipped))
    assert entry["key"] in project.fail("verify")


def test_the_arxiv_bundle_compiles_alone_without_bibtex(project, tmp_path):
    address = "https://example.org/~me/a%20b/trace_1.html?x=1&y"
    project.configure("trace_url", address)
    log = project.output("arxiv")
    assert project.read_plan(log).rules == {"bundle": 1, "arxiv": 1}
    assert "Warning: set authors and code_url" in log
    empty = tmp_path / "empty"
    with tarfile.open(project.results / "arxiv.tar.gz") as archive:
        archive.extractall(empty, filter="data")
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        subprocess.run(command, cwd=empty, check=True, capture_output=True)
    assert "undefined" not in (empty / "paper.log").read_text(errors="replace")
    assert links(empty / "paper.pdf", address) == links(project.results / "paper.pdf", "trace.html")


def test_the_report_has_every_figure_and_table_with_a_caption(project):
    project.run("--report", "report.html")
    report = (project.path / "report.html").read_text()
    for figure in every_figure().values():
        assert figure.caption[:25] in report
    for table in ("simulation", "epil", "comparison"):
        assert f"{table}.html" in report
        assert (project.path / f"workflow/report/{table}.rst").read_text()[:25] in report


def test_timings_count_every_job(project):
    log = project.output("timings")
    jobs = len(list((project.results / "logs").rglob("*.log"))) - 1
    assert re.search(rf"^all +{jobs} ", log, re.M)
    assert re.search(r"^simulate simulation/main stable-bel +3 ", log, re.M)


def test_the_documented_rule_graph_is_the_real_one(project, root):
    def edges(graph):
        names = dict(re.findall(r"(\w+)\[(\w+)\]", graph))
        return {(names[a], names[b]) for a, b in re.findall(r"(\w+) --> (\w+)", graph)}

    real = edges(project.output("--rulegraph", "mermaid-js"))
    documented = re.findall(r"^ +(\w+) --> (.+)", (root / "docs/workflow.md").read_text(), re.M)
    assert {(a, b) for a, targets in documented for b in targets.split(" & ")} == real
