"""`trace.html`: what it carries, and what a browser makes of it."""

import json
import re
import runpy
import shlex
from pathlib import Path

import pytest

from study.article import anchors, numbers
from study.cli import _parser
from study.figures.catalogue import every_figure
from study.trace_page import code
from study.trace_page.excerpts import definition

DRIVER = runpy.run_path(str(Path(__file__).with_name("browser.py")))
CELL = "simulation/main/gaussian/n100/rho0.3/kappa0.3"
RMSE = f"{CELL}/gee-wald/ar1/beta1/rmse"
LOWER = "coefficients/profile-bel/independence/trt:lower"
MARKUP = '</script><img src=x onerror="document.title=1"> & <!--'
MINUS = "\N{MINUS SIGN}"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not DRIVER["PROGRAM"]:
        pytest.skip("no Chromium or Chrome is installed: ./run setup --browser")
    started = DRIVER["Browser"](tmp_path_factory.mktemp("profile"))
    yield started
    started.close()


@pytest.fixture
def address(built):
    return (built / "results/small/trace.html").as_uri()


def data_of(page):
    return json.loads(
        re.search(r'type="application/json">(.*?)</script>', page.read_text(), re.S)[1]
    )


def test_each_figure_is_drawn_the_same_from_the_rows_that_the_page_lists(run):
    data = data_of(run.results / "trace.html")
    for name in every_figure():
        before = (run.results / f"figures/{name}.pdf").read_bytes()
        [(path, lines)] = data["figures"][anchors.of_figure(name)]["rows"].items()
        whole = Path(path).read_text()
        Path(path).write_text("".join(data["rows"][path][str(n)] + "\n" for n in [1, *lines]))
        assert run.draw(name).read_bytes() == before, name
        Path(path).write_text(whole)
    assert "src/study/figures/curves.py" in data["modules"]


def test_its_commands_are_ones_that_exist_and_name_no_folder_of_the_machine(run):
    page = run.write_trace(["--configfile", "../../home/me/my trial.yaml"])
    data = data_of(page)
    command = data["files"]["results/small/epil/summary.csv"]["command"]
    assert command == "./run results/small/epil/summary.csv --forceall --configfile 'my trial.yaml'"
    assert str(Path.cwd()) not in page.read_text()


def test_the_functions_that_the_page_names_exist():
    testers = [f"{t}.{part}" for t in code.TESTERS.values() for part in ("interval", "statistic")]
    names = [*sum(code.STEPS.values(), ()), *code.LIBRARY.values(), *testers]
    assert [name for name in names if not definition(name)] == []


def test_a_number_shows_its_sentence_rows_code_and_published_value(browser, address):
    browser.open(f"{address}#{anchors.of_number(LOWER)}")
    assert f"by the same method, is [{MINUS}0.525, 0.157] and includes it." in browser.text
    assert (
        "Published -0.306, ours -0.5247, allowed difference 0.0005: not reproduced" in browser.text
    )
    assert "profile-bel\tindependence\ttrt" in browser.text and "Rule epil" in browser.text

    text = browser.go(RMSE)
    marked = browser.value("[...document.querySelectorAll('pre mark')].map((m) => m.innerText)")
    assert len(marked) == 1 and '"rmse{suffix}", root_mean' in marked[0]
    assert "def root_mean(" in text and "src/blockel/methods/gee_wald.py" in text
    asked = _parser().parse_args(shlex.split(re.search("blockel-paper (.*)", text)[1]))
    assert (asked.key, asked.name) == (RMSE, "small")
    assert browser.go("length_ratio/gaussian").count("Operand simulation/") == 2


def test_calls_lead_into_the_library_and_back_retraces_each_step(browser, address):
    browser.open(f"{address}#{LOWER}")
    browser.click("0.157")
    assert browser.anchor == anchors.of_number(LOWER.replace("lower", "upper"))
    browser.click("critical_value")
    browser.click("PanelFit.critical_value")
    assert "def critical_value(" in browser.value("document.querySelector('mark').innerText")
    for _ in range(3):
        browser.back()
    assert browser.anchor == LOWER and browser.text.startswith(f"{MINUS}0.525")
    assert "No such entry" in browser.go("gone%")


@pytest.mark.parametrize(
    ("query", "found", "passed_over"),
    [
        (f"{MINUS}0.525", LOWER, RMSE),
        (f"[{MINUS}0.525, 0.157]", LOWER, RMSE),
        ("treatment interval", LOWER, RMSE),
        ("the published inter-\nval for the treatment effect ex-\ncludes zero", LOWER, RMSE),
        ("GEE-Wald n=100 AR(1) β1 RMSE", RMSE, RMSE.replace("beta1", "beta2")),
        ("Table S10", "supplement-table-s10", "supplement-table-s1"),
        ("Table 1", "table-1", "supplement-table-s10"),
        ("Fig. 3", "figure-3", "table-3"),
        ("cover only", "claim-2", "claim-1"),
    ],
)
def test_search_finds_what_a_reader_sees(browser, address, query, found, passed_over):
    browser.open(address)
    browser.search(query)
    wanted, unwanted = (
        anchors.of_number(key) if "/" in key else key for key in (found, passed_over)
    )
    assert wanted in browser.links
    # A sentence that is found may itself lie in, or cite, another table.
    assert unwanted not in browser.links[: 1 if "table" in found else None]


def test_the_keyboard_is_enough_and_a_search_is_one_step_back(browser, address):
    browser.open(f"{address}?q=nothing+like+this")
    assert "Try fewer words" in browser.text
    browser.go("figures")
    browser.press("/")
    for letter in "Table 2":
        browser.call("Input.insertText", text=letter)
    browser.press("Enter")
    browser.moving(lambda: browser.press("Enter"))
    assert browser.anchor == "table-2"
    browser.press("Tab")
    assert browser.value("document.activeElement.matches('main a')")
    browser.back()
    assert browser.value("document.querySelector('input').value") == "Table 2"
    browser.back()
    assert browser.anchor == "figures"


def test_every_entry_opens_and_none_is_wider_than_a_phone(browser, address):
    browser.open(address, width=360)
    assert browser.value("[...numbers.values()].every((n) => !n.uses.length || n.passages.length)")
    assert browser.value("[...numbers.values()].filter(numberView).length") > 500
    lacking = "claims.filter((c) => !c.passage || !make('p', claimView(c)).querySelector('li a'))"
    assert browser.value(f"{lacking}.filter((c) => c.words !== 'no result').map((c) => c.at)") == []
    for anchor in (RMSE, "table-1", "figure-epil", "claims", "audit", "published-2", "q=0.3"):
        assert "No such entry" not in browser.go(anchor)
        assert browser.value("document.documentElement.scrollWidth") <= 360, anchor
    figures = re.findall(r"^(?:Supplement, )?Figure (\w+)", browser.go("figures"), re.M)
    assert figures == [*"1234", *(f"S{number}" for number in "123456")]
    widths = "Promise.all([...document.images].map((i) => i.decode().then(() => i.naturalWidth)))"
    assert min(browser.value(widths)) > 900


def test_text_stays_text(browser, run):
    content = numbers.read(run.numbers)
    entry = next(entry for entry in content["numbers"] if entry["key"] == RMSE)
    content["numbers"].append({**entry, "key": MARKUP, "uses": [[f"a/{MARKUP}:1", MARKUP]]})
    numbers.write(content, run.numbers)
    audit = run.results / "comparison.csv"
    audit.write_text(audit.read_text().replace(",folds,", ',"<b>a, ""b""</b>",'))
    browser.open(f"{run.write_trace().resolve().as_uri()}#{anchors.of_number(MARKUP)}")
    assert MARKUP in browser.text and browser.value("document.images.length") == 0
    assert '<b>a, "b"</b>' in browser.search("epil cv")
    assert MARKUP in browser.search(MARKUP) and browser.value("document.images.length") == 0
