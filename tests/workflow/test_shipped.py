"""What a reviewer can do with the shipped results alone: typeset them, and check a sample."""

import json
import re
import shutil

import pytest
from pypdf import PdfReader

GENERATOR = "src/study/simulation/generate.py"


@pytest.fixture
def clone(project):
    """A checkout that ships the quick build, and has built nothing."""
    assert project.paper("update")[0] == 0
    shutil.rmtree(project.path / "results")
    return project


def first_page(clone):
    text = PdfReader(clone.path / "results/shipped/paper.pdf").pages[0].extract_text()
    return " ".join(text.split())


def test_pdf_gives_the_same_numbers_says_how_it_was_made_and_verifies_nothing(built, clone):
    clone.replace("manuscript/sections/abstract.tex", "We implement", "We carefully implement")
    (clone.path / "manuscript/sections/.#abstract.tex").symlink_to("someone@somewhere")
    (clone.path / "manuscript/._paper.tex").write_bytes(b"\0\5\26\7\xff")
    clone.configure("authors", ["A_1", "B & C"])
    status, text = clone.paper("pdf")
    assert status == 0 and "Warning" not in text, text
    shipped, page = clone.path / "results/shipped", first_page(clone)
    assert "Made from shipped results" in page and "changed since" not in page
    assert "We carefully implement" in page and "A_1 and B & C" in page
    assert (shipped / "numbers.json").read_bytes() == (built.results / "numbers.json").read_bytes()
    data = [
        (f / "trace.html").read_text().partition("<script")[2] for f in (shipped, built.results)
    ]
    assert data[0].partition('"figures":')[2] == data[1].partition('"figures":')[2] != ""
    assert clone.paper("verify")[0] == 2 and not clone.results.exists()

    clone.append("src/blockel/methods/gee_poly.py", "EDITED = True")
    clone.append("data/published/epil.csv", "")
    clone.configure("epil.folds", 3)
    status, text = clone.paper("pdf")
    assert status == 0 and "settings changed since: epil.folds." in text
    assert "changed since: blockel.methods.gee_poly, data/published/epil.csv." in text
    assert "have changed since" in first_page(clone)


def test_spot_check_passes_on_the_shipped_results_and_finds_each_planted_fault(clone):
    status, text = clone.paper("spot-check", "0.001", "--seed", "1")
    assert status == 0 and "DIFFERS" not in text, text
    covered = re.findall(r"^  (\d+) of the \d+ parts of the (\w+)", text, re.M)
    assert sorted(kind for count, kind in covered if int(count)) == ["applications", "hard", "main"]
    cell = re.search(r"^agrees +(\S+-n\d+\S+):", text, re.M)[1]
    assert "gee-poly" not in cell, "its fault would hide the generator's"

    clone.replace(GENERATOR, 'data["latent_sd"]', '(1.01 * data["latent_sd"])')
    clone.append("src/blockel/methods/gee_poly.py", "from blockel.methods.gee_wald import METHOD")
    path = clone.path / "data/expected/quick/numbers.json"
    content = json.loads(path.read_text())
    content["numbers"][-1]["value"] += 0.01
    path.write_text(json.dumps(content))
    status, text = clone.paper("spot-check", "0.001", "--seed", "1")
    assert status == 1 and content["numbers"][-1]["key"] in text
    assert set(re.findall(r"^DIFFERS  (.*?):", text, re.M)) == {"printed numbers", "epil", cell}

    clone.configure("seed", 1)
    status, text = clone.paper("spot-check")
    assert status == 1 and "seed changed" in text and re.match(r"Seed \d+", text)
