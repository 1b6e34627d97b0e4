import json
import os
import time

from snakemake.exceptions import WorkflowError

from study.article.colophon import commit
from study.article.own_files import files_in
from study.build import configuration, disk, fork_server, latex, locks
from study.build.applications import applications
from study.build.audit import Audit
from study.build.cache import prepare_environment
from study.build.contents import Contents
from study.build.fingerprint import SourceTree, digest_files
from study.build.shards import Part, Shards, workload
from study.simulation.plan import Job

PLANNED_AT = time.time()
CODE = SourceTree(SOURCE)
with plain_errors():
    configuration.check(config, Path(workflow.basedir, "workflow/schemas/config.schema.yaml"), CODE)
    CONTENTS = Contents(config, Path("manuscript"))
FIGURES = CONTENTS.every_figure

RESULTS = Path("results", config["name"])
LOGS = RESULTS / "logs"
ENVIRONMENT = str(Path(workflow.basedir, "environment.yml"))
SHARDS = {
    "simulation": Shards(config, "designs", RESULTS / "simulation/shards"),
    "calibration": Shards(config, "calibration", RESULTS / "calibration/shards"),
}

with plain_errors():
    AUDIT = Audit(workflow, RESULTS)

# It belongs to this machine, so it is no result. Its receipt says whether it holds; the file must
# always be there, or Snakemake would rerun every job that waits for it.
KERNELS_COMPILED = Path(".snakemake/compiled", config["name"])
if workflow.is_main_process and not KERNELS_COMPILED.exists():
    KERNELS_COMPILED.parent.mkdir(parents=True, exist_ok=True)
    KERNELS_COMPILED.touch()

# Jobs use Snakemake's own Python, even if its environment was never activated.
os.environ.update(PATH=os.pathsep.join([str(Path(sys.executable).parent), os.getenv("PATH", "")]))
prepare_environment(fallback=Path(".snakemake/kernels"))
JOB = (
    "printf '%s\\n' {params.task:q} {params.files:q}"
    " | PYTHONPATH=src NUMBA_NUM_THREADS={threads} python -m study.build.job"
)
RUN = f"{JOB} > {{log:q}} 2>&1"
RUN_SHARD = RUN.replace("study.build.job", "study.build.forked_job")
RUN_AND_SHOW = f"{JOB} 2> {{log:q}}"


wildcard_constraints:
    study="|".join(SHARDS),
    design=r"[^/]+",
    cell=r"[^/]+",
    span=r"\d+-\d+",
    method=r"[^/]+",
    part=r"[^/]+",
    figure="|".join(FIGURES),


def step(function, *, loads=(), watch=None, provenance=None, **arguments):
    """The params of a rule whose job calls `function`, given by its dotted name.

    The function gets the rule's named inputs and outputs, and `arguments`. The job reruns when
    an input, an argument, `watch`, or the code that the function imports differs from its receipt.
    `loads` names the modules that it loads without an import statement. `provenance` says what to
    write to the output named `record`. Each parameter may be a function of the wildcards.
    """

    def task(wildcards):
        def value(item):
            return item(wildcards) if callable(item) else item

        modules = [value(function).rpartition(".")[0], *value(loads)]
        if value(provenance):
            modules.append("study.provenance")
        with plain_errors():
            code = CODE.fingerprint(*modules)
        return json.dumps(
            {
                "function": value(function),
                "arguments": {name: value(item) for name, item in arguments.items()},
                "provenance": value(provenance),
                "modules": modules,
                "code": code,
                "watch": value(watch),
            }
        )

    def files(wildcards, input, output):
        # Snakemake first asks for params when it knows all jobs, and has yet to choose among them.
        with plain_errors():
            for line in AUDIT.steer():
                print(line, file=sys.stderr)
        run = {"results": str(RESULTS), "planned_at": PLANNED_AT}
        return json.dumps({**run, "input": dict(input), "output": dict(output)})

    return {"task": task, "files": files}


def settings(*keys):
    """The part of the configuration that a step may read, so that the rest cannot rerun it."""
    return {key: config.get(key) for key in keys}


def recorded_step(rule, function, used, **arguments):
    """A step that gets `used` as its `config`, and records where its results came from."""
    return step(function, config=used, provenance={"rule": rule, "settings": used}, **arguments)


def method_modules(methods):
    return [Job("", {"method": method}).method_module for method in methods]


def begin_run():
    """Say now what would otherwise stop the run after its simulation, and claim the results."""
    global RUN_LOCK
    with plain_errors():
        disk.require_room(RESULTS, megabytes=50 if config["trial"] else 500)
        if AUDIT.will_run("typeset"):
            latex.require_engine()
        RUN_LOCK = locks.claim(RESULTS)
        # Another run may have written here since this one was planned.
        AUDIT.confirm(finished=False)
    AUDIT.lift_rate_limit()


def explain_failure():
    with plain_errors():
        disk.require_room(RESULTS)


def confirm_results():
    """A cluster's jobs read the configuration and the code anew, and may have met an edit."""
    with plain_errors():
        AUDIT.confirm(finished=True)


def start_fork_server():
    # With conda or a container, the jobs' Python is not this one.
    if workflow.local_exec and not workflow.deployment_settings.deployment_method:
        fork_server.start(PLANNED_AT)


def simulation_job(wildcards):
    name = wildcards.get("method", "estimates")
    try:
        return SHARDS[wildcards.study].job(wildcards.design, wildcards.cell, wildcards.span, name)
    except KeyError:
        raise WorkflowError("The configuration has no such design, cell and method.") from None


def shared_estimates(wildcards):
    key = simulation_job(wildcards).shared
    return {"estimates": SHARDS[wildcards.study].folder / f"{key}.pickle"} if key else {}


def shard_paths(wildcards):
    shards = SHARDS[wildcards.study]
    return [shards.folder / f"{job.key}.csv" for job in shards.jobs()]


def study_settings(wildcards):
    designs = "designs" if wildcards.study == "simulation" else "calibration"
    return settings("seed", "level", "generator", "fitting", designs)


def part_paths(wildcards):
    shards, part = SHARDS["simulation"], Part.named(wildcards.part)
    if paths := [shards.folder / f"{job.key}.csv" for job in shards.jobs() if part.holds(job)]:
        return paths
    raise WorkflowError(f"The configuration has no design {wildcards.part}.")


def part_settings(wildcards):
    name, methods = Part.named(wildcards.part)
    design = config["designs"][name]
    design = {**design, "methods": list(methods or design["methods"])}
    design["bands"] = [method for method in design.get("bands", []) if method in design["methods"]]
    return {**settings("seed", "level", "generator", "fitting"), "designs": {name: design}}


def in_results(files):
    """Paths under `results/<name>/`, by the arguments that they are given as."""
    return {argument: RESULTS / path for argument, path in files.items()}


def in_latex(*names):
    """These files of the paper, and of each companion."""
    folders = ("", *CONTENTS.companions)
    return [RESULTS / "latex" / folder / name for folder in folders for name in names]


def manuscript_sources(wildcards):
    """Snakemake asks only if the paper is wanted, which is when its faults should stop a run."""
    with plain_errors():
        CONTENTS.check()
    results = (RESULTS / path for paths in CONTENTS.steps.values() for path in paths)
    return [*TEMPLATES, *RULE_FILES, *PUBLISHED, *results]
