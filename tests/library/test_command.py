"""The `blockel` command."""

import io
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest

import blockel
from blockel.display import progress
from blockel.examples import example_path
from blockel.kernels import cache

GEEPACK = pd.read_csv(Path(__file__).parents[1] / "reference" / "geepack.csv")
OPTIONS = ["formula", "groups", "time", "family", "corr", "basis_size"]
EPIL = ("fit", "example:epil", "--formula", "y ~ trt + base + age + si(period)")
EPIL += ("--groups", "subject", "--time", "period", "--family", "poisson")


@pytest.mark.parametrize(("file", "corr"), GEEPACK.groupby(["file", "corr"]).groups)
def test_every_row_of_geepack(command, file, corr):
    expected = GEEPACK[(GEEPACK.file == file) & (GEEPACK["corr"] == corr)]
    flags = [f"--{name.replace('_', '-')}={expected[name].iloc[0]}" for name in OPTIONS]
    path = example_path(Path(file).stem)
    result = command("fit", path, *flags, "--method", "gee-wald", "--json").json
    assert result["basis_size"] == expected.basis_size.iloc[0]
    assert result["rho"] == pytest.approx(expected.rho.iloc[0], abs=1e-3)
    for term, row in zip(result["terms"], expected.itertuples(), strict=True):
        assert re.sub(r"\[T\.|\]", "", term["term"]) == row.term
        assert term["estimate"] == pytest.approx(row.estimate, abs=0.01 * row.std_error)
        assert term["std_error"] == pytest.approx(row.std_error, rel=0.01)


def test_the_command_gives_what_the_library_gives(command, epil, fit_epil):
    fit = fit_epil(epil, method="stable-bel")
    assert command(*EPIL, "--level", 0.9) == (0, f"{fit.summary(0.9)}\n", "")
    result = command(*EPIL, "--json").json
    assert result.items() >= {"n_subjects": 59, "n_rows": 236, "n_dropped": 0}.items()
    assert result["converged"] is True
    table = pd.DataFrame(result["terms"]).set_index("term")
    pd.testing.assert_frame_equal(table, fit.table(), check_index_type=False)


def test_warnings_go_to_standard_error(command):
    model = ("--formula", "Weight ~ Cu + si(Feed, Time)", "--groups", "Pig")
    outcome = command("fit", "example:dietox", *model, "--json")
    assert outcome.json["n_dropped"] == 72
    assert [term["part"] for term in outcome.json["terms"]] == ["linear"] * 2 + ["index"] * 2
    assert outcome.err.startswith("blockel: warning: Dropped 72 incomplete rows")
    assert outcome.json["warnings"][0] in outcome.err


def test_the_example_in_the_help_runs_as_typed(command):
    text = command("--help").out.replace("\\\n", "")
    words = shlex.split(re.search(r"^  blockel (fit .*)", text, re.MULTILINE)[1])
    assert command(*words).status == 0
    assert "trt[T.progabide]" in Path("epil.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("from blockel.cli import main; main([])", "numpy pandas numba"),
        ("import blockel.arrays", "pandas formulaic matplotlib"),
        (f"from blockel.cli import main; assert main({list(EPIL)}) == 0", "matplotlib scipy.stats"),
    ],
    ids=["help", "arrays", "fit"],
)
def test_slow_imports_wait_until_they_are_needed(code, unwanted):
    check = f"import sys; assert not set({unwanted.split()}) & set(sys.modules)"
    subprocess.run([sys.executable, "-c", f"{code}\n{check}"], check=True)


def test_the_first_call_says_that_it_is_compiling(command, monkeypatch):
    monkeypatch.setattr(cache, "is_compiled", iter([False, True]).__next__)
    outcome = command(*EPIL, "--json")
    assert "compiling" in outcome.err
    assert outcome.json["converged"]


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        self.written.set()
        return super().write(text)


def test_progress_is_shown_on_a_terminal(epil, fit_epil, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    fit = fit_epil(epil)
    fit.summary()
    fit.band()
    assert re.search("Intervals.*Bootstrap", sys.stderr.getvalue(), re.DOTALL)


def test_a_long_fit_shows_its_time_and_stops_when_it_fails(epil, fit_epil, monkeypatch):
    def slow_failure(*arguments, **options):
        sys.stderr.written.clear()
        sys.stderr.written.wait(60)
        raise blockel.FitError("no solution")

    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr("blockel.model.fit_design", slow_failure)
    with pytest.raises(blockel.FitError, match="no solution"):
        fit_epil(epil)
    *_, shown, erased, rest = sys.stderr.getvalue().split("\r")
    assert re.fullmatch(r"Fitting: \d\d:\d\d", shown)
    assert (erased, rest) == (" " * len(shown), "")


def test_any_long_question_shows_its_time_once(epil, fit_epil, monkeypatch):
    fit = fit_epil(epil)
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)

    def slow_summary(*arguments):
        sys.stderr.written.wait(60)
        return fit.influence()

    monkeypatch.setattr("blockel.results.description.summary", slow_summary)
    fit.summary()
    assert set(re.findall(r"(\w+): \d\d:\d\d", sys.stderr.getvalue())) == {"Summary"}


def test_quick_work_shows_no_progress(epil, fit_epil, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "DELAY_SECONDS", 3600)
    fit_epil(epil).summary()
    assert not sys.stderr.getvalue()


@pytest.mark.parametrize("suffix", ["pdf", "png", "svg"])
def test_the_seed_decides_the_plot(command, suffix):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert command(*EPIL, "--plot", f"{name}.{suffix}", "--seed", seed).status == 0
    a, b, c = (Path(f"{name}.{suffix}").read_bytes() for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "usage: blockel"),
        (("fit", "example:epil"), "required: --formula, --groups"),
        (("fit", "absent.csv", *EPIL[2:]), "no file 'absent.csv'"),
        (("fit", ".", *EPIL[2:]), "is a folder"),
        (("fit", "example:epi", *EPIL[2:]), "Did you mean 'epil'"),
        ((*EPIL, "--groups", "subject,site"), "no column 'site'"),
        ((*EPIL, "--groups", ""), "groups must name"),
        ((*EPIL, "--level", "95"), "between 0 and 1"),
        ((*EPIL, "--level", "nan"), "between 0 and 1"),
        ((*EPIL, "--seed", "-1"), "The seed"),
        ((*EPIL, "--basis-size", "many"), "not like 8"),
        ((*EPIL, "--basis-size", "5000"), "from 2 to 50"),
        ((*EPIL, "--encoding", "klingon"), "no text encoding"),
        ((*EPIL, "--encoding", "utf-32"), "cannot be read"),
        ((*EPIL, "--sheet", "Visits"), "not an xlsx workbook"),
        ((*EPIL, "--report", "absent/out.html"), "no folder 'absent'"),
        ((*EPIL, "--report", "data.csv"), "must end in .html"),
        ((*EPIL, "--plot", "curve.docx"), "must end in .pdf"),
    ],
)
def test_bad_input_exits_with_2_before_any_output(command, words, message):
    outcome = command(*words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(Path().iterdir())


def test_the_version(command):
    assert command("--version").out == f"blockel {blockel.__version__}\n"
