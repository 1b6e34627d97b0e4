"""The set-up script, and the files that describe the environment."""

import re
import shutil
import subprocess
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement


@pytest.fixture
def locked(root):
    lines = (root / "requirements.lock").read_text().splitlines()
    return {pin.name: pin for pin in (Requirement(line) for line in lines if line[0] != "#")}


@pytest.fixture
def pyproject(root):
    return tomllib.loads((root / "pyproject.toml").read_text())["project"]


def test_the_lock_file_pins_every_requirement_and_names_no_host(locked, pyproject):
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in locked.values())
    extras = [line for lines in pyproject["optional-dependencies"].values() for line in lines]
    for wanted in map(Requirement, [*pyproject["dependencies"], *extras]):
        if wanted.name != pyproject["name"]:
            assert str(locked[wanted.name].specifier)[2:] in wanted.specifier


def test_the_conda_route_has_the_locked_versions(root, locked, pyproject):
    wanted = [*pyproject["dependencies"], *pyproject["optional-dependencies"]["paper"]]
    environment = yaml.safe_load((root / "environment.yml").read_text())
    pins = sorted(str(locked[Requirement(line).name]) for line in wanted)
    assert sorted(environment["dependencies"][-1]["pip"]) == pins


def test_the_citation_has_the_projects_version(root, pyproject):
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == pyproject["version"]


class Machine:
    """A checkout on a machine whose programs only note how they were called."""

    def __init__(self, root, folder):
        self.checkout, self.bin, self.log = folder / "My Papers/é", folder / "bin", folder / "log"
        for path in (self.checkout / ".venv/bin", self.bin):
            path.mkdir(parents=True)
        for name in ("run", "requirements.lock", "pyproject.toml"):
            shutil.copy(root / name, self.checkout)
        for name in ("bash", "cat", "cksum", "dirname", "env"):
            (self.bin / name).symlink_to(shutil.which(name))
        self.add(self.checkout / ".venv/bin/python", 'test -z "$PYTHONPATH"')
        self.add(self.checkout / ".venv/bin/blockel-paper")

    def add(self, name, script=""):
        path = self.bin / name
        path.write_text(f'#!/bin/sh\necho "{path.name} $*" >>"{self.log}"\n{script}\n')
        path.chmod(0o755)

    def run(self, *arguments):
        self.log.write_text("")
        command = [self.checkout / "run", *arguments]
        environment = {"PATH": str(self.bin), "PYTHONPATH": "/with/numpy"}
        result = subprocess.run(command, env=environment, capture_output=True, text=True)
        return result, self.log.read_text()


@pytest.fixture
def machine(root, tmp_path):
    return Machine(root, tmp_path)


def test_packages_are_installed_once_and_again_when_the_lock_changes(machine):
    machine.add("tectonic")
    assert "--requirement requirements.lock" in machine.run()[1]
    assert machine.run("verify", "-n")[1] == "python -m study.build.launch --cores all verify -n\n"
    (machine.checkout / "requirements.lock").write_text("")
    assert "--requirement requirements.lock" in machine.run()[1]


@pytest.mark.parametrize(
    ("manager", "command"),
    [
        ("apt-get", "sudo apt-get install --no-install-recommends latexmk texlive-latex-rec"),
        ("dnf", "sudo dnf install latexmk"),
        ("brew", "brew install tectonic"),
    ],
)
def test_without_tex_or_the_right_to_install_it_the_command_is_printed(machine, manager, command):
    machine.add(manager)
    machine.add("id", "echo 1000")
    result, calls = machine.run()
    assert result.returncode == 1
    assert command in result.stderr
    assert manager not in calls
    assert "snakemake" not in calls


def test_root_gets_tex_from_apt(machine):
    for program in ("latexmk", "pdflatex", "bibtex"):
        machine.add(program)
    machine.add("kpsewhich", f'test -e "{machine.bin}/installed"')
    machine.add("apt-get", f': >"{machine.bin}/installed"')
    machine.add("id", "echo 0")
    result, calls = machine.run()
    assert result.returncode == 0
    assert "TeX" in result.stderr
    assert "latexmk texlive-latex-recommended texlive-science lmodern" in calls


def test_diff_needs_latexdiff_and_says_how_to_get_it(machine):
    for program in ("tectonic", "brew"):
        machine.add(program)
    result, calls = machine.run("diff", "HEAD~2")
    assert result.returncode == 1 and "brew install latexdiff" in result.stderr
    assert "blockel-paper" not in calls
    machine.add("latexdiff")
    assert machine.run("diff", "HEAD~2")[1] == "blockel-paper diff HEAD~2\n"


def test_tectonic_serves_where_latexmk_lacks_a_style(machine):
    for program in ("latexmk", "pdflatex", "bibtex", "tectonic"):
        machine.add(program)
    machine.add("kpsewhich", "false")
    assert machine.run("pdf")[1].endswith("blockel-paper pdf\n")


def test_a_machine_without_wheels_is_told_what_is_supported(machine):
    machine.add(machine.checkout / ".venv/bin/python", 'case "$*" in *only-binary*) false ;; esac')
    result, calls = machine.run()
    assert result.returncode == 1 and "Apple silicon" in result.stderr and "launch" not in calls


def test_git_converts_no_line_ending(root, tmp_path):
    for name in (".gitattributes", "run"):
        shutil.copy(root / name, tmp_path)
    script = "git init -q && git add . && rm run && git -c core.autocrlf=true checkout -q run"
    subprocess.run(script, shell=True, cwd=tmp_path, check=True)
    assert b"\r" not in (tmp_path / "run").read_bytes()
