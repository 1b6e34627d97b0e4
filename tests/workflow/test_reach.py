"""Which of the paper's and the calibration's jobs an edit reaches. Nothing is built."""

import json
import re
import shlex
from typing import NamedTuple

import pytest
import yaml

from study.build.fingerprint import SourceTree

PUBLISHED = {"profile-bel", "naive-el", "gee-wald", "gee-poly"}
SHARDS = {"estimate", "simulate", "simulate_hard", "judge_answers"}


class Job(NamedTuple):
    rule: str
    design: str | None
    method: str | None
    output: str


class Planned:
    """A checkout, and the tasks and inputs of the jobs that Snakemake plans for it."""

    def __init__(self, project):
        self.project = project
        self.jobs = self.plan()

    def plan(self):
        log = self.project.output("all", "calibration", "--dry-run", "--printshellcmds")
        jobs = {}
        for rule, words in re.findall(r"rule (\w+):\n(?:    .*\n)+[^\n]*printf (.*) \| ", log):
            task, files = map(json.loads, shlex.split(words)[1:])
            settings, output = task["arguments"].get("settings", {}), str(files["output"])
            jobs[Job(rule, settings.get("design"), settings.get("method"), output)] = task, files
        return jobs

    def reached_by(self, pattern):
        """The jobs whose own code or input changes when every such file is edited."""
        paths = list(self.project.path.glob(f"src/{pattern}"))
        assert paths
        before = {path: path.read_bytes() for path in paths}
        try:
            for path, content in before.items():
                path.write_bytes(content + b"\nEDITED = True\n")
            code = SourceTree(self.project.path / "src")
            names = [str(path.relative_to(self.project.path)) for path in paths]
            return {
                job
                for job, (task, files) in self.jobs.items()
                if code.fingerprint(*task["modules"]) != task["code"]
                or any(name in str(files["input"]) for name in names)
            }
        finally:
            for path, content in before.items():
                path.write_bytes(content)

    def of(self, *rules):
        jobs = {job for job in self.jobs if job.rule in rules}
        assert {job.rule for job in jobs} == set(rules)
        return jobs


@pytest.fixture(scope="module")
def planned(check_out, root, tmp_path_factory):
    """With few cells, but every hard design."""
    project = check_out(tmp_path_factory.mktemp("reach"))
    config = yaml.safe_load((root / "config/config.yaml").read_text())
    for key in ("designs", "extensions"):
        project.configure(f"hard.{key}", config["hard"][key])
    return Planned(project)


def test_the_default_methods_code_reaches_its_own_shards_and_no_published_methods(planned):
    shards = planned.of(*SHARDS)
    methods = {*PUBLISHED, "profile-bel.cap", "gee-poly.bend"}
    published = {job for job in shards if job.method in methods or job.rule == "estimate"}
    assert {job.method for job in published} == {*methods, None}
    assert {job.rule for job in published} == SHARDS - {"judge_answers"}
    reached = planned.reached_by("blockel/stable/**/*.py")
    assert reached & shards == shards - published
    assert planned.of("epil", "wages", "representative") <= reached


@pytest.mark.parametrize(
    ("pattern", "users"),
    [
        ("blockel/limits.py", {"epil", "judge_answers"}),
        ("blockel/features/dropout/**/*.py", {"dropout", "dropout-binary"}),
        ("blockel/features/shape_tests.py", {"judge_answers"}),
        ("blockel/data/*.csv", {"guns", "psid", "wages"}),
    ],
)
def test_a_feature_reaches_its_users_and_no_other_shard(planned, pattern, users):
    reached = planned.reached_by(pattern)
    assert users <= {name for job in reached for name in (job.rule, job.design)}
    assert not reached & planned.of("estimate", "simulate")
    assert {job.design for job in reached & planned.of("simulate_hard")} <= users


@pytest.mark.parametrize(
    ("name", "readers"), [("guns", {"guns"}), ("psid", {"psid", "wages"}), ("blues", set())]
)
def test_an_examples_data_reach_only_the_jobs_that_read_them(planned, name, readers):
    reached = planned.reached_by(f"blockel/data/{name}.csv")
    assert reached == {job for job in planned.jobs if {job.rule, job.design} & readers}


def test_a_kernel_reaches_everything_that_fits(planned):
    fitting = planned.of(*SHARDS, "compile_kernels", "epil", "wages", "representative")
    assert fitting <= planned.reached_by("blockel/kernels/links.py")


def test_an_edited_hard_design_reaches_its_own_shards(planned):
    own = {job for job in planned.jobs if job.design == "follower"}
    assert {job.rule for job in own} == {"simulate_hard", "fit_gam"}
    assert planned.reached_by("study/hard/designs/follower.py") == own | planned.of(
        "summarise_hard"
    )


def test_a_new_hard_design_changes_no_other_shards_task(check_out, tmp_path):
    before = Planned(check_out(tmp_path))
    designs = tmp_path / "src/study/hard/designs"
    (designs / "my_own.py").write_text((designs / "forty.py").read_text())
    before.project.configure("hard.designs", ["follower", "my-own"])
    after = before.plan()
    assert {job.design for job in after.keys() - before.jobs.keys()} == {"my-own"}
    for job in before.of(*SHARDS, "fit_gam"):
        assert after[job][0] == before.jobs[job][0]
