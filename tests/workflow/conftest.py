"""One built copy of the project, of which each test gets a copy to edit."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import yaml
from filelock import FileLock

ROOT = Path(__file__).parents[2]
FILES = ("Snakefile", "environment.yml")
FOLDERS = ("config", "data", "manuscript", "profiles", "src", "workflow")

# Python runs this at the start of Snakemake and of every job.
NO_NETWORK = """
import sys

def refuse(event, arguments):
    is_remote = event == "socket.connect" and arguments[0].family.name != "AF_UNIX"
    if is_remote or event in ("socket.getaddrinfo", "socket.gethostbyname"):
        raise OSError("this build has no network")

sys.addaudithook(refuse)
"""


class Plan(list):
    """The jobs that Snakemake chose, as (rule, outputs)."""

    @classmethod
    def read(cls, log):
        blocks = re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", log, re.M)
        outputs = (re.search(r"^    output: (.*)", body, re.M) for _, body in blocks)
        return cls(
            (rule, output[1] if output else "")
            for (rule, _), output in zip(blocks, outputs, strict=True)
        )

    @property
    def rules(self):
        return Counter(rule for rule, _ in self if rule != "all")

    @property
    def shards(self):
        """As design/cell/span/method."""
        paths = (output for rule, output in self if rule == "simulate")
        return {path.partition("/shards/")[2].removesuffix(".csv") for path in paths}


class Project:
    """A checkout that runs the quick configuration."""

    def __init__(self, path):
        self.path, self.name = path, "quick"
        self.results = path / "results/quick"
        self.environment = {
            **{name: value for name, value in os.environ.items() if "_NUM_THREADS" not in name},
            "PYTHONPATH": str(path / "src"),
        }

    @classmethod
    def check_out(cls, path, source=ROOT):
        for folder in FOLDERS:
            ignore = shutil.ignore_patterns("__pycache__", "expected")
            shutil.copytree(source / folder, path / folder, ignore=ignore)
        for file in FILES:
            shutil.copy(source / file, path)
        (path / "src/sitecustomize.py").write_text(NO_NETWORK)
        return cls(path)

    def start(self, *arguments, cores=2, **options):
        command = [sys.executable, "-m", "snakemake", *map(str, arguments), f"--cores={cores}"]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options}
        return subprocess.Popen(
            [*command, "--configfile", f"config/{self.name}.yaml"],
            cwd=self.path,
            env=self.environment,
            text=True,
            **options,
        )

    def output(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        log = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, log[-6000:]
        return log

    def paper(self, *arguments):
        """The exit status and the output of `blockel-paper`."""
        command = [sys.executable, "-m", "study", *arguments, "--name", self.name]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(command, cwd=self.path, env=self.environment, text=True, **streams)
        return done.returncode, done.stdout

    read_plan = staticmethod(Plan.read)

    def run(self, *arguments, **options):
        return Plan.read(self.output(*arguments, **options))

    def plan(self, *arguments):
        return self.run(*arguments, "--dry-run")

    def fail(self, *arguments):
        return self.output(*arguments, succeeds=False)

    def append(self, name, text):
        """Add to the end of a file, and return the number of the first new line."""
        before = (self.path / name).read_text(encoding="utf-8")
        (self.path / name).write_text(before + text + "\n", encoding="utf-8")
        return before.count("\n") + 1

    def replace(self, name, old, new):
        before = (self.path / name).read_text(encoding="utf-8")
        assert old in before
        (self.path / name).write_text(before.replace(old, new), encoding="utf-8")

    def configure(self, key, value):
        """Set a dotted key of the quick configuration."""
        path = self.path / "config/quick.yaml"
        config = section = yaml.safe_load(path.read_text())
        *parents, last = key.split(".")
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
        path.write_text(yaml.safe_dump(config, sort_keys=False))

    def shards(self):
        """The shards on disk, as design/cell/span/method."""
        folder = self.results / "simulation/shards"
        return {str(path.relative_to(folder).with_suffix("")) for path in folder.rglob("*.csv")}

    def snapshot(self):
        """The time of last change of each file."""
        files = (path for path in self.path.rglob("*") if path.is_file())
        return {str(path.relative_to(self.path)): path.stat().st_mtime_ns for path in files}


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def check_out():
    """Copies the sources to a folder, for tests that need no build."""
    return Project.check_out


@pytest.fixture(scope="session")
def built(tmp_path_factory, worker_id):
    """The quick configuration, built once for all workers. Tests must not change it."""
    base = tmp_path_factory.getbasetemp()
    shared = base if worker_id == "master" else base.parent
    path, finished = shared / "My Papers/é", shared / "built"
    with FileLock(shared / "built.lock"):
        if not path.exists():
            Project.check_out(path).run()
            finished.touch()
    assert finished.exists(), "the quick build failed in another worker"
    return Project(path)


@pytest.fixture
def project(built, tmp_path):
    """A copy of the built project."""
    return Project(shutil.copytree(built.path, tmp_path / "My Papers/é"))


@pytest.fixture
def unbuilt(built, tmp_path):
    """The sources of the built project."""
    return Project.check_out(tmp_path / "checkout", built.path)
