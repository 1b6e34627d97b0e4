"""What a build holds, and the mistakes that stop it before any job. Nothing is built."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from study import labels
from study.article import own_files
from study.build import analysis, applications
from study.build.configuration import check
from study.build.contents import Contents
from study.build.fingerprint import SourceTree
from study.errors import StudyError

APPLICATION = """
TABLES = {"summary": ["term"]}
def analyse(config, data): ...
"""


@pytest.fixture
def contents(root, tmp_path, monkeypatch):
    """Of our manuscript, or of another `paper`, with some dotted keys set."""
    shutil.copytree(root / "manuscript", tmp_path / "manuscript")
    for folder in ("src", "data"):
        (tmp_path / folder).symlink_to(root / folder)
    monkeypatch.chdir(tmp_path)

    def make(paper=None, **changes):
        config = yaml.safe_load((root / "config/config.yaml").read_text())
        for key, value in changes.items():
            *parents, last = key.split(".")
            section = config
            for parent in parents:
                section = section[parent]
            section[last] = value
        if paper:
            Path("manuscript/paper.tex").write_text(f"First.\n{paper}\n")
        check(config, root / "workflow/schemas/config.schema.yaml", SourceTree(root / "src"))
        found = Contents(config, Path("manuscript"))
        found.check()
        return found

    return make


@pytest.fixture
def add_application(tmp_path, monkeypatch):
    folder = shutil.copytree(applications.FOLDER, tmp_path / "applications")
    monkeypatch.setattr(applications, "FOLDER", folder)
    applications.applications.cache_clear()
    yield lambda text, name="mine": (folder / f"{name}.py").write_text(text)
    applications.applications.cache_clear()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("epil", None, r"abstract\.tex:1: this uses `epil`, which the configuration leaves out"),
        ("epil", "null", "this uses `epil`"),
        ("wages", None, "this uses `wages`"),
        ("comparison", None, "this uses `comparison`"),
        ("representative", None, "this uses `representative`"),
        ("designs.rates", None, r"checks\.tex:\d+: this uses `designs.rates`"),
        ("designs.main", None, "this uses `designs.main`"),
        ("designs.main.bands", [], "this uses `designs.main.bands`"),
        ("designs.main.family", ["gaussian", "bernoulli"], "designs.main.family lacks poisson"),
        ("designs.ablation.family", ["poisson"], "designs.ablation.family lacks bernoulli"),
        ("designs.main.n", [100], "representative.0: "),
        ("comparison.n", 150, "comparison.n: 150 is not among designs.main.n"),
        ("designs.main.vary", {"visits": [3, 5]}, "would mix its cells"),
    ],
)
def test_what_our_manuscript_needs_cannot_be_left_out(contents, key, value, message):
    with pytest.raises(StudyError, match=message):
        contents(**{key: value})


def test_a_study_that_is_used_only_if_it_is_there_can_be_left_out(contents):
    assert set(contents().steps) - set(contents(hard=None).steps) == {
        *("collect_hard-simulation", "summarise_hard-simulation", "figure-hard")
    }
    contents(trial=True, **{"designs.ablation.family": ["poisson"]})


def test_a_study_without_a_key_is_built_only_if_it_is_used(contents):
    nothing = dict.fromkeys(("designs", "epil", "hard", "comparison"))
    assert contents("Text.", **nothing).steps == {}
    assert contents("%% set wages = 1\n%% do wages", **nothing).steps == {}
    assert list(contents(r"\VAR{wages.count() | plain}", **nothing).steps) == ["wages"]
    assert list(contents(r'\VAR{figure("wages")}', **nothing).steps) == ["wages", "figure-wages"]
    assert list(contents("Text.", **dict.fromkeys(("designs", "hard", "comparison"))).steps) == [
        "epil"
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\VAR{wage.count() | plain}", "'wage' is undefined; did you mean 'wages'?"),
        (r'\VAR{figure("wage")}', "there is no figure 'wage'"),
        (r'\VAR{simulation.one(design="rate") | plain}', "did you mean 'rates'?"),
        (r'\VAR{simulation.one(design="rates", method="gee-wald") | plain}', "lacks gee-wald"),
        ('%% include "sections/none.tex"', "there is no file manuscript/sections/none.tex"),
        ('%% do companion("letter")', "there is no file manuscript/letter.tex"),
        (r"\VAR{a b}", "expected token"),
        ("A dose of 0.25.", "0.25"),
        (r"\usepackage{amsmath,nosuchstyle}", "nosuchstyle.sty is neither installed nor in"),
        (r"\bibliographystyle{nosuch}", "nosuch.bst is neither"),
        (r"\includegraphics[width=3cm]{flow}", "flow is neither"),
    ],
)
def test_a_mistake_in_a_template_is_placed_before_any_job(contents, text, message):
    with pytest.raises(StudyError, match=rf"manuscript/paper\.tex:2: .*{re.escape(message)}"):
        contents(text)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        ("", "mine", "needs a function analyse"),
        ("def analyse(config, data): ...", "mine", "needs TABLES"),
        (APPLICATION, "my-own", "letters, digits and _"),
        (APPLICATION, "figures", "the workflow uses the name 'figures'"),
        (APPLICATION, "extensions", "the templates' name 'extensions' is taken"),
        (APPLICATION + "DATA = str('a')", "mine", "write DATA out"),
        (APPLICATION + "def draw(config, output, curve): ...", "mine", "'curve', which is not in"),
        (APPLICATION + "def draw(summary): ...", "mine", "draw must take (config, output"),
        (APPLICATION + "DATA = 'no.csv'", "mine", "its DATA, no.csv, does not exist"),
        (APPLICATION + "DATA = 'src/blockel/data/cbpp.csv'", "mine", 'mine.py:\nSHA256 = "'),
        (APPLICATION + "SETTINGS = ['fiting.grid']", "mine", "'fiting.grid', which is not"),
    ],
)
def test_a_mistake_in_an_application_says_what_to_do(
    contents, add_application, text, name, message
):
    add_application(text, name)
    with pytest.raises(StudyError, match=re.escape(message)):
        contents(r"\VAR{mine.count() | plain}" if name == "mine" else "Text.")


@pytest.mark.parametrize(
    ("analyse", "message"),
    [
        (lambda *_: pd.DataFrame(), "must return a dict"),
        (lambda *_: {"summary": pd.DataFrame({"value": [1]})}, "has no column 'term'"),
        (lambda *_: {"summary": pd.DataFrame({"term": ["a", "a"]})}, "several rows for"),
        (lambda config, _: config["fitting"], "list it in the module's SETTINGS"),
    ],
)
def test_what_an_application_returns_is_checked(add_application, monkeypatch, analyse, message):
    add_application(APPLICATION)
    monkeypatch.setattr(analysis, "import_module", lambda _: type("M", (), {"analyse": analyse}))
    with pytest.raises(StudyError, match=message):
        analysis.write_tables("mine", {"seed": 1}, summary=Path("unused.csv"))


def test_an_application_depends_on_the_methods_that_it_or_its_settings_name(add_application):
    add_application(APPLICATION + "RIVAL = 'gee-poly'")
    found = applications.applications()["mine"].methods({"mine": {"others": ["naive-el"]}})
    assert found == ["gee-poly", "naive-el", "stable-bel"]


def test_further_methods_get_labels_and_looks_of_their_own(tmp_path, monkeypatch):
    folder = shutil.copytree(labels._METHODS, tmp_path / "methods")
    for number in range(8):
        (folder / f"gee_mine{number}.py").write_text('"""My fit: a line."""' * (number == 0))
    caches = labels.method_names, labels._styles, labels._method_label
    with monkeypatch.context() as patch:
        patch.setattr(labels, "_METHODS", folder)
        [each.cache_clear() for each in caches]
        looks = {name: labels.look(name) for name in labels.method_names()}
    [each.cache_clear() for each in caches]
    assert len({look.colour for look in looks.values()}) == len(looks) == 13
    assert [looks[f"gee-mine{k}"].label for k in (0, 1)] == ["My fit", "GEE-Mine1"]


def test_the_bundle_takes_the_files_that_the_paper_uses_and_no_others(tmp_path):
    used = {
        "journal.cls": r"\input{size\@ptsize.clo}\RequirePackage{helper}\includegraphics{logo}",
        **dict.fromkeys(["size10.clo", "helper.sty", "logo.png", "art/flow.pdf", "refs.bib"], ""),
        "art/plot.tex": "",
    }
    unused = ["response.tex", "abstract.tex", "notes.docx", "old.sty", "draft.png", "table.pdf"]
    for name, text in (used | dict.fromkeys(unused, "")).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    latex = r"""\documentclass{journal}\begin{abstract}\begin{table}\input{art/plot}
    \includegraphics[width=1cm]{flow}\bibliography{refs} % \includegraphics{draft}"""
    assert own_files.used(own_files.by_name(tmp_path), latex).keys() == used.keys()
