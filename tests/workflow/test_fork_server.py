"""Shards as forks of one process, and what happens when one of the three processes ends."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest

from study.build import locks
from study.build.forked_job import ADDRESS

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")

# Stands in for Snakemake.
RUN = f"""
import os, sys
from study.build import fork_server

fork_server.start(float(sys.argv[1]))
print(os.environ["{ADDRESS}"], flush=True)
sys.stdin.read()
"""
STEPS = """
import os, sys, time
from study.errors import StudyError

def report():
    print("numba" in sys.modules, os.environ["COLOUR"])

def refuse():
    raise StudyError("Plain words.")

def crash():
    raise KeyError("a mistake")

def stall():
    print(os.getpid(), flush=True)
    time.sleep(600)
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


class Run:
    def __init__(self, folder, planned_at):
        self.folder = folder
        (folder / "steps.py").write_text(STEPS)
        command = [sys.executable, "-c", RUN, str(planned_at)]
        self.process = subprocess.Popen(command, cwd=folder, text=True, **PIPES)
        self.address = self.process.stdout.readline().strip()

    def start(self, function, threads=1):
        variables = {ADDRESS: self.address, "NUMBA_NUM_THREADS": str(threads), "COLOUR": "red"}
        command = [sys.executable, "-m", "study.build.forked_job"]
        job = subprocess.Popen(
            command, cwd=self.folder, env=os.environ | variables, text=True, **PIPES
        )
        task = {"function": f"steps.{function}", "arguments": {}, "provenance": None}
        files = {"results": ".", "planned_at": time.time(), "input": {}, "output": {}}
        job.stdin.write(f"{json.dumps(task)}\n{json.dumps(files)}\n")
        job.stdin.close()
        return job

    def finish(self, function, **options):
        with self.start(function, **options) as job:
            return job.stdout.read().strip(), job.stderr.read(), job.wait()


@pytest.fixture
def run(tmp_path, request):
    run = Run(tmp_path, getattr(request, "param", time.time()))
    with run.process:
        yield run


def test_a_job_finds_the_code_loaded_and_keeps_its_environment_errors_and_status(run):
    assert run.finish("refuse") == ("", "Plain words.\n", 1)
    _, log, status = run.finish("crash")
    assert (log.splitlines()[-1], status) == ("KeyError: 'a mistake'", 1)
    output, log, status = run.finish("report")
    assert (output, log.partition(" ")[0], status) == ("True red", "usage:", 0)
    assert run.finish("report", threads=2)[::2] == ("False red", 0)


@pytest.mark.parametrize("run", [0], indirect=True)
def test_code_that_is_newer_than_the_plan_is_not_served(run):
    assert run.finish("report")[::2] == ("False red", 0)


def test_the_server_ends_with_a_killed_run_and_jobs_do_without_it(run):
    run.process.kill()
    assert run.process.stdout.read() == ""  # The server holds this stream until it ends.
    assert run.finish("report")[::2] == ("False red", 0)


def test_a_killed_job_takes_its_fork_along_and_the_other_way_round(run):
    with run.start("stall") as job:
        job.stdout.readline()
        job.kill()
        assert job.stdout.read() == ""
    locks.claim(run.folder).close()

    with run.start("stall") as job:
        os.kill(int(job.stdout.readline()), signal.SIGKILL)
        assert (job.stderr.read(), job.wait()) == ("The job's process was killed.\n", 1)
