"""Whole commands: `blockel fit`, and the paper from a fresh clone."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import seconds

ROOT = Path(__file__).parents[1]


def _run(command: list[str], folder: Path | str, cache: str) -> float:
    start, environment = time.perf_counter(), os.environ | {"BLOCKEL_CACHE_DIR": cache}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    return time.perf_counter() - start


def report() -> Iterator[str]:
    command = [str(Path(sys.executable).with_name("blockel")), "fit", "data/epil.csv"]
    command += ["--formula", "y ~ trt + base + age + si(period)", "--groups", "subject"]
    command += ["--time", "period", "--family", "poisson"]
    with tempfile.TemporaryDirectory() as cache:
        first = _run(command, ROOT, cache)
        later = seconds(lambda: _run(command, ROOT, cache))
    yield f"`blockel fit` on epil: {first:.0f} s the first time, then {later:.1f} s."


def report_paper() -> Iterator[str]:
    """Each run is of a new clone of the last commit, and compiles the kernels itself.

    The clones stay in results/benchmark/.
    """
    for cores in ("2", "1"):
        clone = ROOT / "results/benchmark" / f"cores-{cores}"
        shutil.rmtree(clone, ignore_errors=True)
        subprocess.run(["git", "clone", "--quiet", str(ROOT), str(clone)], check=True)
        cache = str(clone / ".venv/kernels")
        set_up = _run(["./run", "setup"], clone, cache)
        build, idle = (_run(["./run", "--cores", cores], clone, cache) for _ in range(2))
        yield (
            f"On {cores} core(s): set-up {set_up:.0f} s, the paper {build:.0f} s, "
            f"then {idle:.1f} s with nothing to do.\n"
        )
        timings = subprocess.run(["./run", "timings", "--quiet"], cwd=clone, capture_output=True)
        yield timings.stdout.decode()
