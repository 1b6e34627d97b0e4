"""Break a run, and look at what the user is told and at what survives."""

import os
import signal
import sys
import time

import pytest

TABLE = "results/quick/simulation/replications.csv"
SECTION = "manuscript/sections/discussion.tex"

# A method that writes half of its second shard, and then waits until it is killed.
STALLING_METHOD = """
import time
from pathlib import Path

from blockel.methods.gee_wald import METHOD

folders = list(Path("results/quick/simulation/shards/rates").glob("*/*"))
unfinished = [folder for folder in folders if not (folder / "mine.csv").exists()]
if Path("stall").exists() and len(unfinished) == 1:
    (unfinished[0] / "mine.csv").write_text("design,fam")
    Path("stalled").touch()
    time.sleep(600)
"""
SELF_EDITING_METHOD = """
from blockel.methods.gee_wald import METHOD

with open(__file__, "a") as source:
    source.write("EDITED = True\\n")
"""
COUNTING_METHOD = """
import os
from pathlib import Path

import numba
import numpy as np

from blockel.methods.gee_wald import METHOD

np.ones((500, 500)) @ np.ones((500, 500))
threads = len(os.listdir("/proc/self/task"))
Path(f"threads-{os.getpid()}").write_text(f"{threads} {numba.config.NUMBA_NUM_THREADS}")
"""


def add_method(project, source):
    (project.path / "src/blockel/methods/mine.py").write_text(source)
    project.configure("designs.rates.methods", ["profile-bel", "stable-bel", "mine"])


def test_a_live_run_is_left_alone_and_a_killed_one_resumes(project):
    add_method(project, STALLING_METHOD)
    (project.path / "stall").touch()
    with (project.path / "first.log").open("w") as log:
        first = project.start(TABLE, cores=1, stdout=log, start_new_session=True)
    try:
        while not (project.path / "stalled").exists():
            assert first.poll() is None, (project.path / "first.log").read_text()
            time.sleep(0.1)
        shards = {name: at for name, at in project.snapshot().items() if "/shards/" in name}
        assert "Another run is writing to results/quick" in project.fail(TABLE)
        assert first.poll() is None
        assert shards.items() <= project.snapshot().items()
    finally:
        os.killpg(first.pid, signal.SIGKILL)
        first.wait()

    (project.path / "stall").unlink()
    plan = project.run(TABLE, cores=1)
    assert plan.rules == {"simulate": 1, "collect": 1}
    assert len(shards.items() - project.snapshot().items()) == 1
    assert (project.path / TABLE).read_text().count(",mine,") == 8


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads in /proc")
def test_a_new_method_needs_no_other_edit_and_its_shards_get_one_thread(project):
    add_method(project, COUNTING_METHOD)
    project.environment["OPENBLAS_NUM_THREADS"] = "4"
    plan = project.run(TABLE, cores=2)
    assert [shard.rpartition("/")[2] for shard in plan.shards] == ["mine", "mine"]
    assert [path.read_text() for path in project.path.glob("threads-*")] == ["1 1", "1 1"]


def test_a_mistyped_key_stops_the_run_before_any_job(unbuilt):
    unbuilt.configure("designs.main.replicatons", 10)
    log = unbuilt.fail()
    assert "designs.main.replicatons: unknown key; did you mean 'replications'?" in log
    assert "Traceback" not in log
    assert not (unbuilt.path / "results").exists()


def test_a_syntax_error_in_the_code_is_placed_before_any_job(unbuilt):
    line = unbuilt.append("src/blockel/methods/gee_poly.py", "def broken(:")
    assert f"gee_poly.py:{line}: " in unbuilt.fail()
    assert not (unbuilt.path / "results").exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (r"See \ref{nowhere} and \citet{nobody}.", "undefined reference 'nowhere'"),
        (r"\nosuchcommand", "Undefined control sequence"),
        (r"\VAR{unheard_of}", "unheard_of"),
    ],
)
def test_a_fault_in_the_manuscript_gives_its_file_and_line(project, fault, message):
    line = project.append(SECTION, fault)
    log = project.fail()
    assert any(f"{SECTION}:{line}: " in text and message in text for text in log.splitlines()), log
    assert len(log.splitlines()) < 150


def test_an_edit_during_a_run_is_not_mixed_into_its_results(project):
    add_method(project, SELF_EDITING_METHOD)
    assert "edited after the run began" in project.output(TABLE, cores=1, succeeds=False)
    assert sum(shard.endswith("/mine") for shard in project.shards()) == 1


def test_the_scheduler_rests_while_a_job_runs(project):
    add_method(project, "import time\nfrom blockel.methods.gee_wald import METHOD\ntime.sleep(2)\n")
    log = project.output(TABLE, "--verbose", cores=1)
    assert log.count("Resources before job selection") == log.count("Finished jobid") == 3


@pytest.mark.skipif(sys.platform != "linux", reason="the server is for Linux")
def test_the_shards_of_a_local_run_are_forks_of_one_process(project):
    note = "import os\nopen('parents', 'a').write(f'{os.getppid()} ')\n"
    add_method(project, note + "from blockel.methods.gee_wald import METHOD\n")
    project.run(TABLE, cores=1)
    first, second = (project.path / "parents").read_text().split()
    assert first == second
