"""Mistakes and odd machines: the build works, or stops at once with the cause and the cure."""

import ast
import os
import re
import shutil
import subprocess
import sys
import time
import tomllib

import pytest

from study.build import audit, disk, latex, launch, syntax, yaml_files
from study.errors import StudyError

TAILS = "results/quick/theory/index_tails.csv"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--config seed=7 --config shard_size=100", "--config is given twice"),
        ("-C seed=7 -n --config=shard_size=100", "--config is given twice"),
        ("--configfile a --configfiles b", "--configfile is given twice"),
        ("--configfile config/quik.yaml", "config/quick.yaml"),
        ("--tou", "--dry-run says"),
        ("--delete-all-output", "Delete the folder"),
        ("-d elsewhere", "Run in the checkout"),
    ],
)
def test_a_command_line_that_snakemake_would_misread_is_refused(root, monkeypatch, line, message):
    monkeypatch.chdir(root)
    launch.check(["verify", "--configfile", "config/quick.yaml", "--config", "seed=7", "level=0.9"])
    with pytest.raises(StudyError, match=message):
        launch.check(line.split())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"designs: {a: 1}\nname: x\ndesigns: {b: 1}", "mine.yaml:3: `designs` is given twice"),
        (b"designs:\n  main: {n: [050, 200]}", ":2: `designs.main.n`: 050 would be read as 40"),
        (b"seed: 1:30", "1:30 would be read as 90"),
        (b"seed: 1\n# caf\xe9", "mine.yaml:2: this line is not UTF-8"),
        (b"seed: [1", "not valid YAML"),
    ],
)
def test_a_file_that_yaml_would_misread_is_refused(tmp_path, content, message):
    (path := tmp_path / "mine.yaml").write_text("name: '050'\nrho: [0, 0.0, 0.05]\n")
    yaml_files.check(path)
    path.write_bytes(content)
    with pytest.raises(StudyError, match=re.escape(message)):
        yaml_files.check(path)


def test_snakemake_by_itself_refuses_a_repeated_option(check_out, tmp_path):
    log = check_out(tmp_path).fail("--configfile", "config/config.yaml", "--dry-run")
    assert "--configfile is given twice" in log and "Traceback" not in log


def test_an_edit_that_keeps_size_and_time_runs_whatever_the_clock_and_backend(project):
    project.environment.pop("PYTHONDONTWRITEBYTECODE", None)
    project.environment |= {"MPLBACKEND": "module://absent", "NUMBA_DISABLE_JIT": "1"}
    module, tomorrow = project.path / "src/study/theory/index_tails.py", (time.time() + 86_400,) * 2
    for path in (module, project.path / "src/blockel/data/psid.csv"):
        os.utime(path, tomorrow)
    subprocess.run([sys.executable, "-m", "py_compile", module], check=True)
    project.replace(module, "OUTER_SHARE = 0.2", "OUTER_SHARE = 0.4")
    os.utime(module, tomorrow)
    project.run(TAILS, "results/quick/figures/wages.pdf", "--forcerun", "wages")
    assert "outer_range,0.4" in (project.path / TAILS).read_text()


def test_a_stale_result_fails_the_run_even_if_no_job_starts(project):
    project.replace("src/study/build/audit.py", "dag.forcefiles.update(job.output)", "pass")
    log = project.fail(TAILS, "--config", "seed=7")
    assert "Nothing to be done" in log and "left a result out of date" in log


def test_an_untested_snakemake_is_refused(root, monkeypatch):
    extras = tomllib.loads((root / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    major, minor = map(int, audit.TESTED_RELEASE.split("."))
    assert f"snakemake>={major}.{minor},<{major}.{minor + 1}" in extras["paper"]
    monkeypatch.setattr("snakemake.__version__", f"{major}.{minor + 1}.0")
    with pytest.raises(StudyError, match="pip install"):
        audit.Audit(None, root)


def test_a_syntax_tree_reads_the_same_under_every_python():
    assert syntax.dump(ast.parse("def f(): return f'{f():{f}}'")) == (
        "Module(body=[FunctionDef(name='f', args=arguments(posonlyargs=[], args=[], kwonlyargs=[], "
        "kw_defaults=[], defaults=[]), body=[Return(value=JoinedStr(values=[FormattedValue(value="
        "Call(func=Name(id='f', ctx=Load()), args=[], keywords=[]), conversion=-1, format_spec="
        "JoinedStr(values=[FormattedValue(value=Name(id='f', ctx=Load()), conversion=-1)]))]))], "
        "decorator_list=[])], type_ignores=[])"
    )


def test_a_full_disk_is_not_blamed_on_the_manuscript(tmp_path, monkeypatch):
    disk.require_room(tmp_path / "not/yet/made")
    usage = shutil.disk_usage(tmp_path)._replace(free=0)
    monkeypatch.setattr("shutil.disk_usage", lambda _: usage)
    (tmp_path / "paper.tex").write_text(r"\documentclass{arti}")
    with pytest.raises(StudyError, match="is full: 0 MB"):
        latex.typeset(tmp_path)


def test_a_tectonic_without_its_files_gives_way_to_latexmk_or_is_named(tmp_path, monkeypatch):
    (tmp_path / "tectonic").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "tectonic").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    if shutil.which("latexmk"):
        latex.require_engine()
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(StudyError, match="needs the network on its first run"):
        latex.require_engine()
