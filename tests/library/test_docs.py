"""The examples in the docstrings and in the library's pages run, and print what is shown.

In a page, a `text` block is the output of the `python` or `sh` block before it. After a change
to the method, `python tests/library/test_docs.py` rewrites those blocks and the tutorial's plots.
"""

import contextlib
import doctest
import importlib
import inspect
import io
import re
import shlex
import shutil
import tempfile
import warnings
from pathlib import Path

import matplotlib
import pytest

import blockel
from blockel import cli, limits

DOCS = Path(__file__).resolve().parents[2] / "docs"
# The paper's pages are followed by tests/workflow and tests/paper.
PAGES = sorted(
    page.name for page in DOCS.glob("*.md") if "import blockel\n\n" in page.read_text("utf-8")
)
PAGES = [*(name for name in PAGES if name != "extending.md"), "command-line.md"]
EXAMPLE = re.compile(r"```(python|sh)\n(.*?)```\n(?:\n```text\n(.*?)```\n)?", re.DOTALL)
IMAGE = re.compile(r"!\[.*\]\((.*)\)")
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
# Their count may differ between processors.
ITERATIONS = re.compile(r'\d+ iterations|"iterations": \d+')


def run_examples(text):
    """Yield each example's match and what it prints."""
    namespace = {}
    for match in EXAMPLE.finditer(text):
        language, code, _ = match.groups()
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.simplefilter("ignore", blockel.BlockelWarning)
            if language == "python":
                exec(code, namespace)
            else:
                program, *words = shlex.split(code.replace("\\\n", " "))
                assert (program, cli.main(words)) == ("blockel", 0)
        yield match, printed.getvalue()


def assert_same_output(found, shown):
    """The same words, and numbers within one unit of their last digit or 0.1%."""
    found, shown = ITERATIONS.sub("", found), ITERATIONS.sub("", shown)
    assert NUMBER.sub("#", found).split() == NUMBER.sub("#", shown).split()
    for new, old in zip(NUMBER.findall(found), NUMBER.findall(shown), strict=True):
        decimals = len(old.partition(".")[2])
        last_digit = 1.01 * 10.0**-decimals if decimals else 0
        assert float(new) == pytest.approx(float(old), rel=1e-3, abs=last_digit)


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page(page):
    text = (DOCS / page).read_text("utf-8")
    outputs = [(printed, match[3]) for match, printed in run_examples(text) if match[3] is not None]
    assert len(outputs) == text.count("```text")
    for printed, shown in outputs:
        assert_same_output(printed, shown)
    for image in IMAGE.findall(text):
        assert (DOCS / image).is_file()
        assert Path(Path(image).name).is_file()


@pytest.mark.parametrize(
    "module",
    [
        "",
        ".model",
        ".loading",
        ".results.fit_result",
        ".results.comparison.table",
        ".results.exporting",
        ".examples",
        ".tables.read",
        ".arrays.fitting",
        ".panel",
    ],
)
def test_the_examples_in_docstrings(module):
    tests = doctest.DocTestFinder().find(importlib.import_module(f"blockel{module}"))
    if module == ".results.fit_result":
        for part in blockel.FitResult.__bases__:
            tests += doctest.DocTestFinder().find(part)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    shared = {}
    for test in tests:  # In order of name, so a class comes before the methods that use its fit.
        test.globs.update(shared)
        runner.run(test, clear_globs=False)
        if test.name.endswith("FitResult"):
            shared["fit"] = test.globs["fit"]
    assert runner.tries > 0
    assert runner.failures == 0


def test_every_page_with_an_example_is_run():
    followed = {"extending.md", "another-paper.md", *PAGES}
    with_code = {page.name for page in DOCS.glob("*.md") if "```python" in page.read_text("utf-8")}
    assert with_code <= followed


def test_the_reference_has_every_name_argument_and_member():
    page = (DOCS / "api.md").read_text("utf-8")
    assert {*re.findall(r"auto\w+:: (\w+)", page)} >= {*blockel.__all__} - {"__version__"}
    for name in inspect.signature(blockel.fit).parameters:
        assert re.search(rf"^ *{name} : ", blockel.fit.__doc__, re.MULTILINE), name
    for name, member in inspect.getmembers(blockel.FitResult):
        assert name[0] == "_" or member.__doc__ or name in blockel.FitResult.__doc__, name


def test_the_readmes_links_lead_somewhere():
    """Sphinx checks those of the manual."""
    readme = (DOCS.parent / "README.md").read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", readme):
        assert (DOCS.parent / path).exists(), path
        headings = (
            re.findall(r"^#+ (.*)", (DOCS.parent / path).read_text("utf-8"), re.M) if anchor else []
        )
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
        ]


def test_the_pages_name_every_option_and_limit(command):
    reference = (DOCS / "reference.md").read_text("utf-8")
    stated = dict(re.findall(r"^\| `([A-Z_]+)` \|.*\| ([\d,]+) \|$", reference, re.MULTILINE))
    assert stated == {name: f"{value:,}" for name, value in vars(limits).items() if name.isupper()}
    helps = " ".join(command(name, "--help").out for name in ("fit", "predict", "compare"))
    flags = set(re.findall(r"--[a-z-]*[a-z]", helps)) - {"--help"}
    assert flags == set(
        re.findall(r"--[a-z][a-z-]+", (DOCS / "command-line.md").read_text("utf-8"))
    )


def rewrite(page):
    text = (DOCS / page).read_text("utf-8")
    for match, printed in reversed(list(run_examples(text))):
        if match[3] is not None:
            text = text[: match.start(3)] + printed + text[match.end(3) :]
    (DOCS / page).write_text(text, "utf-8")
    for image in IMAGE.findall(text):
        (DOCS / image).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(Path(image).name, DOCS / image)


if __name__ == "__main__":
    matplotlib.use("agg")
    matplotlib.rcParams["savefig.dpi"] = 110
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in PAGES:
            rewrite(name)
