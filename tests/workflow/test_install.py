"""Install the package in each way, and use it as the README says.

Each environment is new, and can import only what the package declares. Those dependencies are
linked from the tests' own environment, so that nothing is downloaded.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

NOT_SOURCES = (".git", ".venv", ".snakemake", ".*_cache", ".hypothesis", "results", "dist")
JUNK = ("notes.txt", "results/full/paper.pdf", "src/blockel/model.py~", "src/blockel/.model.py.swp")
TRAP = "raise SystemExit('code was imported from the current folder')"
FIRST_FIT = """
import blockel
from numba.core import event

with event.install_recorder("numba:compile") as recorder:
    pigs = blockel.load_example("dietox")
    fit = blockel.fit("Weight ~ Cu + si(Time, Feed)", pigs, groups="Pig", time="Time")
    print(fit.summary(), fit.params.tolist())
print("compilations:", len(recorder.buffer))
"""


def link(requirements, folder):
    """Link the distributions that `requirements` call for, directly or not, into a folder."""
    folder.mkdir(exist_ok=True)
    pending, seen = [(Requirement(line), "") for line in requirements], set()
    while pending:
        wanted, extra = pending.pop()
        if str(wanted) in seen or (wanted.marker and not wanted.marker.evaluate({"extra": extra})):
            continue
        seen.add(str(wanted))
        found = metadata.distribution(wanted.name)
        for name in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (folder / name).exists():
                (folder / name).symlink_to(found.locate_file(name))
        lines, extras = found.requires or [], ("", *wanted.extras)
        pending += [(Requirement(line), extra) for line in lines for extra in extras]


def files_under(folder):
    paths = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix() for path in paths if path.is_file()}


def library_files(clone):
    names = files_under(clone / "src/blockel")
    return {name for name in names if not re.search(r"(^|/)[.#]|~$", name)}


class Environment:
    """A virtual environment with the declared dependencies, whose pip needs no index."""

    def __init__(self, folder, clone, extra=None):
        venv.create(folder, symlinks=True)
        (self.packages,) = folder.glob("lib/python*/site-packages")
        pyproject = tomllib.loads((clone / "pyproject.toml").read_text())
        project = pyproject["project"]
        wanted = [*project["dependencies"], *project["optional-dependencies"].get(extra, [])]
        link(wanted, folder / "dependencies")
        (self.packages / "dependencies.pth").write_text(str(folder / "dependencies"))
        link(["pip", *pyproject["build-system"]["requires"]], folder / "tools")
        pip = folder / "bin/pip"
        pip.write_text(
            f"#!/bin/sh\nPYTHONPATH={shlex.quote(str(folder / 'tools'))} exec python -m pip"
            ' --isolated "$@" --no-index --no-build-isolation --no-cache-dir --no-compile\n'
        )
        pip.chmod(0o755)
        self.variables = {
            **{name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
            "PATH": os.pathsep.join([str(folder / "bin"), os.environ["PATH"]]),
        }

    def run(self, script, folder, status=0):
        result = subprocess.run(
            ["bash", "-ec", script], cwd=folder, env=self.variables, capture_output=True, text=True
        )
        output = result.stdout + result.stderr
        assert result.returncode == status and "Traceback" not in output, output
        return output


@pytest.fixture(scope="session")
def clone(root, tmp_path_factory):
    """The working tree, edits included, as a repository with the litter of daily work."""
    path = tmp_path_factory.mktemp("install") / "clone"

    def ignore(folder, names):
        patterns = NOT_SOURCES if Path(folder) == root else ["__pycache__"]
        return shutil.ignore_patterns(*patterns)(folder, names)

    shutil.copytree(root, path, ignore=ignore)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    variables = {"PATH": os.environ["PATH"], "GIT_CONFIG_GLOBAL": os.devnull}
    for words in (["init"], ["add", "--all"], ["commit", "--message=All"]):
        subprocess.run([*git, *words], cwd=path, env=variables, check=True, capture_output=True)
    for name in JUNK:
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).touch()
    subprocess.run([sys.executable, "-m", "hatchling", "build"], cwd=path, check=True)
    return path


@pytest.fixture(scope="session")
def plain(clone, tmp_path_factory):
    """After `pip install .`."""
    environment = Environment(tmp_path_factory.mktemp("plain"), clone)
    environment.run("pip install .", clone)
    return environment


@pytest.mark.parametrize("route", ["clone", "wheel", "sdist", "git"])
def test_the_readme_works_on_the_installed_package(clone, tmp_path, route):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (clone / "README.md").read_text("utf-8"), re.S)
    # The blocks that start with ./run build the paper; test_build.py and test_setup.py cover those.
    script = "".join(code for kind, code in blocks if kind == "sh" and not code.startswith("./run"))
    example = "".join(code for kind, code in blocks if kind == "python")
    assert script.count("pip install . ") == 1 and "blockel fit" in script and example

    environment, work = Environment(tmp_path / "environment", clone), tmp_path / "work"
    if route == "clone":
        subprocess.run(["git", "clone", "--quiet", clone, work], check=True)
    else:
        work.mkdir()
        source = {
            "wheel": next(clone.glob("dist/*.whl")),
            "sdist": next(clone.glob("dist/*.tar.gz")),
            "git": f"git+{clone.as_uri()}",
        }[route]
        script = script.replace("pip install . ", f"pip install {shlex.quote(str(source))} ")
    assert "trt[T.progabide]" in environment.run(script, work)
    assert "trt[T.progabide]" in (work / re.search(r"--report (\S+)", script)[1]).read_text("utf-8")
    (work / "example.py").write_text(f"{example}\nprint(blockel.__file__)", "utf-8")
    printed = environment.run("python example.py", work)
    assert "Cu[T." in printed and str(environment.packages / "blockel") in printed

    installed = {path.name.partition("-")[0] for path in environment.packages.iterdir()}
    assert installed == {"blockel", "dependencies.pth"}
    files = files_under(environment.packages / "blockel")
    compiled = {name for name in files if re.fullmatch(r"kernels/compiled/\w+/.+\.nb[ic]", name)}
    assert compiled and files - compiled == library_files(clone)


def test_the_sdist_holds_the_library_and_nothing_else(clone):
    with tarfile.open(next(clone.glob("dist/*.tar.gz"))) as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    others = {"PKG-INFO", "pyproject.toml", "hatch_build.py", "README.md", "LICENSE"}
    others |= {"CITATION.cff", ".gitignore"}  # hatchling always adds the last.
    assert names == others | {f"src/blockel/{name}" for name in library_files(clone)}


def test_the_first_fit_after_installing_compiles_nothing(plain, tmp_path):
    (tmp_path / "first.py").write_text(FIRST_FIT)
    first = plain.run("BLOCKEL_CACHE_DIR=empty python first.py", tmp_path)
    assert "compiling" not in first and "compilations: 0" in first.splitlines()
    assert any((tmp_path / "empty").rglob("*.nbc"))
    assert first == plain.run("python first.py", tmp_path)


@pytest.mark.parametrize(("pattern", "kept"), [("*sweep*.nbc", 0), ("*.nbi", 0), ("*.nbc", 99)])
def test_a_cache_that_was_cut_short_is_made_again(plain, tmp_path, pattern, kept):
    (tmp_path / "first.py").write_text(FIRST_FIT)
    first = plain.run("BLOCKEL_CACHE_DIR=cache python first.py", tmp_path)
    files = list((tmp_path / "cache").rglob(pattern))
    assert files
    for file in files:
        file.write_bytes(file.read_bytes()[:kept])
    assert plain.run("BLOCKEL_CACHE_DIR=cache python first.py", tmp_path) == first


def test_variables_that_were_set_for_other_programs(plain, tmp_path):
    command = 'blockel fit example:epil --formula "y ~ trt + si(period)" --groups subject'
    plain.run(f"MPLBACKEND=absent {command} --report epil.html", tmp_path)
    assert "<svg" in (report := (tmp_path / "epil.html").read_text("utf-8")) or "<img" in report
    assert "Unset NUMBA_DISABLE_JIT" in plain.run(f"NUMBA_DISABLE_JIT=1 {command}", tmp_path, 1)


def test_code_compiled_for_other_processors_is_passed_over(plain, tmp_path):
    ask = 'python -c "from blockel.kernels import cache; print(cache.is_compiled())"'
    assert plain.run(f"BLOCKEL_CACHE_DIR=empty {ask}", tmp_path) == "True\n"
    assert plain.run(f"BLOCKEL_CACHE_DIR=empty NUMBA_CPU_NAME=nehalem {ask}", tmp_path) == "False\n"


def test_an_environment_has_neither_the_study_nor_an_undeclared_package(plain, tmp_path):
    names = ("study", "pytest", "snakemake", "hatchling", "yaml", "numpy")
    code = f"from importlib.util import find_spec; print(*filter(find_spec, {names}))"
    assert plain.run(f'python -c "{code}"', tmp_path) == "numpy\n"


def test_outside_a_checkout_the_paper_command_says_what_it_needs(plain, tmp_path):
    for name in ("study/__init__.py", "src/study/__init__.py", "src/study/cli.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(TRAP)
    assert 'pip install ".[paper]"' in plain.run("blockel-paper verify", tmp_path, status=2)
    for command in ("blockel-paper --help", "blockel-paper trace -h", "blockel --help"):
        assert plain.run(command, tmp_path).startswith("usage: ")
    plain.run("python -c 'from blockel import *; import blockel.cli.paper'", tmp_path)


def test_in_a_checkout_the_paper_command_runs_the_checkouts_code(plain, clone, project):
    command = re.search(r"`(blockel-paper trace .*?)`", (clone / "README.md").read_text("utf-8"))[1]
    assert "manuscript/sections/" in plain.run(command, clone)
    assert "--family" in plain.run("blockel-paper recompute --help", clone)

    project.append("src/blockel/__init__.py", "raise SystemExit(7)")
    cell = "--family poisson --n 100 --rho 0.3 --kappa 0.3"
    plain.run(f"blockel-paper recompute {cell}", project.path, status=7)


def test_checking_a_build_needs_the_paper_extra_and_says_so(plain, clone, project, tmp_path):
    message = plain.run("blockel-paper verify --name quick", project.path, status=2)
    assert 'pip install ".[paper]"' in message

    environment = Environment(tmp_path / "environment", clone, extra="paper")
    environment.run('pip install ".[paper]"', clone)
    script = "blockel-paper update --name quick; blockel-paper verify --name quick"
    assert "Verified." in environment.run(script, project.path)
