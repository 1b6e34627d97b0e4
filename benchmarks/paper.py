"""The paper, from a new clone of the last commit. The clone stays in results/benchmark/."""

import shutil
import subprocess

from benchmarks.common import ROOT, Row, Tables, command_seconds
from benchmarks.peers import yardstick
from study.build.timings import read_timings

CORES = 2
STEPS_SHOWN = 8
REVIEW = ("pdf", "spot-check", "--configfile config/quick.yaml", "verify")


def measure() -> Tables:
    clone = ROOT / "results/benchmark"
    shutil.rmtree(clone, ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", str(ROOT), str(clone)], check=True)

    def run(*words: str) -> float:
        cache = str(clone / ".venv/kernels")
        # Python keeps its bytecode, as it does unless told not to.
        variables = {"BLOCKEL_CACHE_DIR": cache, "PYTHONDONTWRITEBYTECODE": ""}
        return command_seconds(["./run", *words], clone, **variables)

    set_up, before = run("setup"), yardstick()
    build, idle = (run("--cores", str(CORES)) for _ in range(2))
    jobs = read_timings(clone / "results/full/logs")
    cpu = float(jobs["cpu_seconds"].sum())
    whole: Row = {
        "Cores": CORES,
        "Set-up (s)": set_up,
        "Wall time (min)": build / 60,
        "Jobs": len(jobs),
        "Their CPU time (min)": cpu / 60,
        "CPU, in statsmodels fits": 2 * cpu / (before + yardstick()),
        "Largest job (MB)": float(jobs["memory_mb"].max()),
        "With nothing to do (s)": idle,
    }
    # The hard designs are many, so each of their methods is one step.
    steps = jobs["step"].str.replace(r"^simulate_hard \S+", "simulate_hard", regex=True)
    shares = (100 * jobs.groupby(steps)["cpu_seconds"].sum() / cpu).nlargest(STEPS_SHOWN)
    named = {f"`{step}`": share for step, share in shares.items()}
    named["The rest"] = 100 - shares.sum()
    parts: list[Row] = [{"Step": step, "Share of CPU (%)": part} for step, part in named.items()]
    review: list[Row] = [
        {"Command": f"`./run {words}`", "Time (s)": run(*words.split())} for words in REVIEW
    ]
    return {"paper": [whole], "paper-steps": parts, "review": review}
