"""Decide from the receipts which of Snakemake's jobs run.

Snakemake decides from file times and from its records in .snakemake/. A profile can switch those
records off, and neither they nor the times describe results that were copied in. So a job whose
receipts do not hold is forced, as by ``--forcerun``, and file times are set aside, as by
``ancient``.

All that relies on Snakemake's internals is here, and runs only under the release that was tested.
"""

import atexit
import json
import os
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import snakemake

from study.build import receipts
from study.build.job import NEEDS
from study.errors import StudyError

Job = Any  # Snakemake's.

# pyproject.toml has the same bound. Raise both once tests/workflow passes under a newer release.
TESTED_RELEASE = "9.27"

_UPSTREAM = "an input will be made again"
_REQUESTED = "it was forced, or left unfinished"
_MOST_LINES = 12


class Order(NamedTuple):
    """What a job is to make, and from what. A rule that does not use `step` has no task."""

    task: receipts.Task | None
    inputs: list[str]
    outputs: list[str]

    @classmethod
    def of(cls, job: Job) -> "Order":
        task, needs = job.params.get("task"), job.input.get(NEEDS, [])
        waits_for = {needs} if isinstance(needs, str) else set(needs)
        inputs = [str(file) for file in job.input if file not in waits_for]
        return cls(task and json.loads(task), inputs, [str(file) for file in job.output])

    def objection(self, current: receipts.Checksum) -> str | None:
        """Why the outputs on disk do not fill this order, or None if they do."""
        if self.task is None:
            return "the rule does not use `step`, so nothing records what made its results"
        found = (receipts.objection(file, self.task, self.inputs, current) for file in self.outputs)
        return next(filter(None, found), None)


class Audit:
    """The receipts of one run's jobs. Planning only reads, so a dry run changes nothing."""

    def __init__(self, workflow: Any, results: Path) -> None:
        if not snakemake.__version__.startswith(f"{TESTED_RELEASE}."):
            raise StudyError(
                f"This is Snakemake {snakemake.__version__}, but only {TESTED_RELEASE} is known to "
                f"rerun all that is out of date. Use ./run, or: "
                f"pip install 'snakemake=={TESTED_RELEASE}.*'"
            )
        self.workflow = workflow
        self.results = results
        self.orders: dict[Job, Order] = {}
        self.outdated: dict[Job, str] = {}
        self._has_begun = self._has_ended = False

    def steer(self) -> list[str]:
        """Tell Snakemake what to run, and return the reasons. Only the first call does anything.

        Call it when the graph of jobs is complete, and before Snakemake chooses among them.
        """
        from snakemake.io import ancient
        from snakemake.settings.types import RerunTrigger

        if self._has_begun:
            return []
        self._has_begun = True
        dag = self.workflow.dag
        jobs = [job for level in dag.toposorted() for job in level if job.output]
        if self.workflow.is_main_process:
            self.orders = {job: Order.of(job) for job in jobs}
            self._find_outdated()
            self._skip_needless_preparations()
            atexit.register(self._confirm_at_exit)
        else:  # A cluster's job reads the Snakefile again, and runs only what it was sent to run.
            self.outdated = {job: _REQUESTED for job in jobs if self._is_requested(job)}
        self.workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})
        dag.check_output_mtime = _ignore_times
        for job in jobs:
            if job not in self.outdated:
                for file in job.input:
                    ancient(file)
            # Snakemake makes what is missing by itself, and words that reason better.
            elif any(Path(file).exists() for file in job.output):
                dag.forcefiles.update(job.output)
        return self._reasons()

    def confirm(self, finished: bool) -> None:
        """Raise StudyError unless the results that the run keeps, or has made, are as planned."""
        current, self._has_ended = cache(receipts.checksum_if_there), finished
        for job in self.workflow.dag.jobs:
            order = self.orders.get(job)
            is_due = order and order.task and (finished or job not in self.outdated)
            if order and is_due and (objection := order.objection(current)):
                raise StudyError(
                    f"{order.outputs[0]} is not what this run planned: {objection}. "
                    "Start the run again."
                )

    def will_run(self, rule: str) -> bool:
        """Whether a job of this rule is out of date."""
        return any(job.rule.name == rule for job in self.outdated)

    def lift_rate_limit(self) -> None:
        """Stop Snakemake from limiting how fast local jobs start, which no option does.

        Under a limit, each finished job adds one scheduling round a second for the rest of the
        run. After some hundred jobs, those rounds take much of a core.
        """
        if self.workflow.local_exec:
            self.workflow.scheduler.job_rate_limiter = None

    def _confirm_at_exit(self) -> None:
        """Snakemake calls no hook if it finds nothing to do, and it may be wrong about that."""
        workflow = self.workflow
        if self._has_ended or not self.outdated or not workflow.executor_plugin:
            return
        waited = not (workflow.dryrun or workflow.remote_execution_settings.immediate_submit)
        try:
            if waited and len(workflow.dag) == 0:
                self.confirm(finished=True)
        except StudyError as error:
            print(f"Snakemake left a result out of date. {error}", file=sys.stderr, flush=True)
            os._exit(1)  # No exception changes the exit status this late.

    def _find_outdated(self) -> None:
        dag, current = self.workflow.dag, cache(receipts.checksum_if_there)
        made = {file for order in self.orders.values() for file in order.outputs}
        remade: set[str] = set()
        for job, order in self.orders.items():
            for file in order.inputs:
                if file not in made and Path(file).is_relative_to(self.results):
                    raise StudyError(f"No rule of this run makes {file}, so it cannot be checked.")
            waits_for_forced = any(other.rule in dag.forcerules for other in dag.dependencies[job])
            if waits_for_forced or not remade.isdisjoint(order.inputs):
                reason: str | None = _UPSTREAM
            elif self._is_requested(job):
                reason = _REQUESTED
            else:
                reason = order.objection(current)
            if reason:
                self.outdated[job] = reason
                remade.update(order.outputs)

    def _skip_needless_preparations(self) -> None:
        """Run a job that others only wait for, such as compiling, only if all of them run.

        Below a job that runs, Snakemake looks no further than the first job that it keeps, and
        would overlook the outdated ones beyond. Unprepared jobs compile under a lock.
        """
        dag = self.workflow.dag
        for job in [job for job in self.outdated if job.output.get(NEEDS)]:
            waiting = dag.depending[job].keys() & self.orders.keys()
            if not waiting <= self.outdated.keys():
                dag.forcefiles.difference_update(job.output)
                del self.outdated[job], self.orders[job]

    def _is_requested(self, job: Job) -> bool:
        dag = self.workflow.dag
        return job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)

    def _reasons(self) -> list[str]:
        counts = Counter(
            (job.rule.name, reason)
            for job, reason in self.outdated.items()
            if reason not in (_UPSTREAM, _REQUESTED)
        )
        lines = [f"  {rule} ({count}): {reason}" for (rule, reason), count in counts.items()]
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"  and {len(lines) - _MOST_LINES} more reasons"]
        return lines and ["To be made, with all that depends on them:", *lines]


async def _ignore_times(*_: Any) -> None:
    """Snakemake would delete a new result whose input is dated in the future."""
