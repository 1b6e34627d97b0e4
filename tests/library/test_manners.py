"""The library leaves its caller's state alone, and the command loses nothing."""

import gc
import gzip
import os
import shutil
import signal
import subprocess
import sys
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot

import blockel
from blockel import InputError, limits
from blockel.display.export.latex import BEYOND_LATIN, ESCAPES
from blockel.tables import packed

pytestmark = pytest.mark.filterwarnings("ignore::blockel.BlockelWarning")
FIT = 'fit example:epil --formula "y ~ trt + si(period)" --groups subject --method gee-wald'


@pytest.mark.parametrize("method", ["stable-bel", "profile-bel"])
def test_a_fit_frees_its_rows_without_the_garbage_collector(epil, fit_epil, method):
    gc.disable()
    try:
        fit = fit_epil(epil, "y ~ trt + si(base, age)", method=method)
        fit.summary(), fit.effects()
        panel = weakref.ref(fit.panel_fit.panel)
        del fit
        assert panel() is None
    finally:
        gc.enable()


def test_threads_leave_warnings_plot_settings_and_figures_alone(epil, fit_epil):
    fit = fit_epil(epil, "y ~ trt + log(base) + si(period)", method="gee-wald")
    fit.report("alone.html", resamples=20)
    epil.to_csv("epil.csv")
    own, before = pyplot.figure(), (list(warnings.filters), dict(matplotlib.rcParams))

    def work(number):
        for _ in range(10):
            assert np.allclose(fit.predict(blockel.read_table("epil.csv")), fit.fittedvalues)
        fit.report(f"{number}.html", resamples=20)
        return Path(f"{number}.html").read_bytes()

    with ThreadPoolExecutor(3) as pool:
        pages = set(pool.map(work, range(3)))
    assert pages == {Path("alone.html").read_bytes()}
    assert (warnings.filters, dict(matplotlib.rcParams)) == before
    assert pyplot.get_fignums() == [own.number]


def test_no_module_swaps_the_processs_warning_filters():
    """A race shows only now and then, so this looks for causes. The command owns its process."""
    for path in Path(blockel.__file__).parent.rglob("*.py"):
        if path.parent.name != "cli":
            assert (
                "catch_warnings(" not in path.read_text() and "rc_context(" not in path.read_text()
            )


def test_changing_a_result_leaves_the_fit_alone(epil, fit_epil):
    fit = fit_epil(epil, "y ~ trt + si(base, age)", method="gee-wald", corr="unstructured")
    values = "params bse pvalues direction fittedvalues resid curves correlation_matrix"
    tables = "table conf_int cov_params effects checks curve_tests predict influence"
    getters = [lambda name=name: getattr(fit, name) for name in values.split()]
    getters += [*(getattr(fit, name) for name in tables.split()), lambda: fit.band(resamples=20)]
    before = [get().copy() for get in getters]
    for get in getters:
        found = get()
        numbers = found.columns[found.dtypes == "float64"] if found.ndim == 2 else slice(None)
        found.loc[(slice(None), numbers) if found.ndim == 2 else numbers] = 7.0
    assert all(get().equals(old) for get, old in zip(getters, before, strict=True))


@pytest.mark.parametrize(
    ("output", "status", "message"),
    [("| true", 141, ""), ("> /dev/full", 2, "No space left"), (">&-", 2, "it is closed")],
)
def test_files_are_written_whatever_becomes_of_the_printing(output, status, message):
    if "full" in output and not os.path.exists("/dev/full"):
        pytest.skip("This system has no device that is always full.")
    line = f'set -o pipefail; "$0" -m blockel {FIT} --save fit.blockel --table t.csv {output}'
    done = subprocess.run(["bash", "-c", line, sys.executable], capture_output=True, text=True)
    assert done.returncode == status and message in done.stderr and "Traceback" not in done.stderr
    assert blockel.load("fit.blockel").n_rows == 236 and Path("t.csv").exists()


def test_a_name_that_is_too_long(command):
    long, model = "a" * 300, ("--formula", "y ~ trt", "--groups", "subject")
    for words in (
        ("fit", f"{long}.csv", *model),
        ("fit", "example:epil", *model, "--save", long),
        ("fit", "example:epil", *model, "--report", f"{long}.html"),
        ("predict", long, "example:epil"),
        ("compare", long, f"{long}b", "--table", "t.csv"),
    ):
        outcome = command(*words)
        assert outcome.status == 2 and long[:50] in outcome.err


@pytest.mark.skipif(not hasattr(os, "O_TMPFILE"), reason="Only Linux has files without a name.")
def test_a_kill_while_saving_leaves_the_old_file_and_no_other():
    Path("fit.blockel").write_text("old")
    script = (
        "import os, pathlib; from blockel.results import files\n"
        "with files.replacing(pathlib.Path('fit.blockel')) as file:\n"
        "    file.write(b'half'); file.flush(); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert os.listdir() == ["fit.blockel"] and Path("fit.blockel").read_text() == "old"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="It needs TeX.")
def test_a_latex_table_compiles_or_names_the_characters_that_will_not():
    letters = [c for c in map(chr, range(0xA1, 0x2100)) if c.isprintable() and not c.isspace()]
    known = [c for c in letters if not BEYOND_LATIN.search(ESCAPES.get(c, c))]
    assert {*"ą«»„ș"} < {*known} and "ħ" not in known
    rows = ["".join(known[k : k + 20]) for k in range(0, len(known), 20)]
    with warnings.catch_warnings(action="error"):
        blockel.export(pd.DataFrame({"label": rows}), "table.tex")
    Path("a.tex").write_text(r"\documentclass{article}\begin{document}\input{table}\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "a.tex"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-500:]


def test_text_stays_text_in_a_workbook():
    texts = ["=1+1", "{=A1}", "https://example.org", "007", "<r>x</r>", " padded ", "mailto:a"]
    blockel.export(pd.DataFrame({"=name": texts}), "table.xlsx")
    cells = [row[0] for row in openpyxl.load_workbook("table.xlsx").active.rows]
    assert [cell.value for cell in cells] == ["=name", *texts]
    assert all(cell.data_type == "s" and cell.hyperlink is None for cell in cells)
    with pytest.raises(InputError, match="Too many characters"):
        blockel.export(pd.DataFrame({"a": ["x" * 40_000]}), "long.xlsx")


def test_unequal_exposures_are_no_separation():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"id": np.arange(400) // 2, "x": rng.normal(size=400)})
    data["size"] = 10 ** rng.uniform(-3, 5, 400)
    data["y"] = rng.poisson(data["size"] * np.exp(0.2 * data.x - 2))
    fit = blockel.fit("y ~ x + offset(log(size))", data, "id", family="poisson")
    assert fit.checks().verdict["separation"] == "ok"


@pytest.mark.parametrize(
    ("terms", "count"),
    [
        ("poly(z0, 5000)", "5,000"),
        ("bs(z0, df=100000000)", "100,000,000"),
        ("*".join(f"z{k}" for k in range(30)), "2,047"),
        (f"({'+'.join(f'z{k}' for k in range(30))})^4", "31,930"),
    ],
)
def test_a_huge_formula_is_refused_before_it_is_expanded(terms, count):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 30))).add_prefix("z")
    with pytest.raises(InputError, match=f"Too many columns in the model: {count}"):
        blockel.fit(f"y ~ {terms}", data.assign(y=np.arange(50)), None)


def test_too_many_curves_or_means_are_refused(epil, fit_epil, monkeypatch):
    with pytest.raises(InputError, match="Too many means: 10,002"):
        fit_epil(epil).means("age", "trt", np.linspace(20, 40, 5001))
    monkeypatch.setattr(limits, "MODEL_CELLS", 236 * 20)
    with pytest.raises(InputError, match="B-splines in the further curves"):
        fit_epil(epil, "y ~ si(age) + si(base) + si(period)")


@pytest.mark.parametrize("name", ["table.csv", "table.csv.gz"])
def test_a_large_file_is_counted_before_it_is_kept(name, monkeypatch):
    text = b"a,b,c\n" + b'1,"x,y,z",3\n\n' * 400
    Path(name).write_bytes(gzip.compress(text) if name.endswith("gz") else text)
    monkeypatch.setattr(packed, "BLOCK_BYTES", 600)
    monkeypatch.setattr(packed, "KEPT_BYTES", 1000)
    assert blockel.read_table(name).shape == (400, 3)
    monkeypatch.setattr(limits, "FILE_CELLS", 500)
    monkeypatch.setattr("blockel.tables.delimited.as_utf8", None)  # It must not get that far.
    with pytest.raises(InputError, match="Too many cells"):
        blockel.read_table(name)
