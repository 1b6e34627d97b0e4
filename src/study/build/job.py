"""Run one Snakemake job: call a function with the rule's files and settings as arguments.

``python -m study.build.job`` reads two lines of JSON, the task and its files, which `step` in
workflow/rules/common.smk writes. Unlike a Snakemake script, it starts without importing
Snakemake and does not depend on a file's time.
"""

import gc
import json
import resource
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from study.build import receipts
from study.build.locks import announce_job
from study.errors import StudyError

# Files under these names are no arguments. `needs` only orders the jobs, `sources` are files that
# the function finds or places by itself, and `record` receives the step's provenance.
NEEDS, SOURCES, RECORD = "needs", "sources", "record"
USAGE_PREFIX = "usage: "
SOURCE = Path(__file__).parents[2]


def run(task: dict[str, Any], files: dict[str, Any]) -> None:
    """Call the task's function, then record where its outputs came from."""
    module, _, name = task["function"].rpartition(".")
    function = getattr(import_module(module), name)
    _require_planned_code(task, files["planned_at"])
    inputs, outputs = (
        {
            key: _paths(value)
            for key, value in files[side].items()
            if key not in (NEEDS, SOURCES, RECORD)
        }
        for side in ("input", "output")
    )
    # Taken first, so that an input which is edited meanwhile counts as changed.
    read = _names({key: value for key, value in files["input"].items() if key != NEEDS})
    checksums = {name: receipts.checksum_if_there(name) for name in read}
    function(**inputs, **outputs, **task["arguments"])
    if provenance := task["provenance"]:
        from study.provenance import record

        record(
            provenance["rule"],
            provenance.get("function", function),
            provenance.get("inputs", [*inputs.values(), *files["input"].get(SOURCES, [])]),
            list(outputs.values()),
            Path(files["output"][RECORD]),
            settings=provenance["settings"],
        )
    if NEEDS in files["output"]:
        Path(files["output"][NEEDS]).touch()
    for name in _names(files["output"]):
        receipts.write(name, task, checksums)


def edited_since(moment: float) -> bool:
    return any(path.lstat().st_ctime >= moment for path in SOURCE.rglob("*.py"))


def _require_planned_code(task: dict[str, Any], planned_at: float) -> None:
    """Refuse to file the results of edited code under the fingerprint of the old code."""
    if not edited_since(planned_at):
        return
    from study.build.fingerprint import SourceTree

    if SourceTree(SOURCE).fingerprint(*task["modules"]) != task["code"]:
        raise StudyError("This job's code was edited after the run began. Start the run again.")


def _names(files: dict[str, str | list[str]]) -> list[str]:
    return [
        name for value in files.values() for name in ([value] if isinstance(value, str) else value)
    ]


def _paths(value: str | list[str]) -> Any:
    return Path(value) if isinstance(value, str) else [Path(path) for path in value]


def _usage(seconds: float, cpu_before: float) -> dict[str, float]:
    """Exact totals; Snakemake's benchmarks sample, and miss the end of a job."""
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return {
        "seconds": round(seconds, 2),
        "cpu_seconds": round(cpu_before + sum(use.ru_utime + use.ru_stime for use in usages), 2),
        "memory_mb": round(max(usage.ru_maxrss for usage in usages) * bytes_per_unit / 1e6),
    }


def main(cpu_before: float = 0.0) -> None:
    """Run the job on standard input, and end its log with the time and memory that it used.

    `cpu_before` is what another process spent on handing the job to this one.
    """
    start = time.perf_counter()
    # Importing numba makes many objects and no garbage. Searching them again and again, and
    # once more on exit, would be a third of each shard's start-up.
    gc.set_threshold(500_000)
    task, files = map(json.loads, sys.stdin)
    with announce_job(Path(files["results"])):
        try:
            run(task, files)
        except StudyError as error:
            sys.exit(str(error))
    usage = _usage(time.perf_counter() - start, cpu_before)
    print(USAGE_PREFIX + json.dumps(usage), file=sys.stderr)
    gc.freeze()


if __name__ == "__main__":
    main()
