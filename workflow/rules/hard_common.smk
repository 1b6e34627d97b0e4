# What the rules of hard.smk share.

from study.build.shards import begun, split
from study.hard import catalogue as hard_catalogue
from study.hard import plan as hard_plan
from study.hard.designs import design_module
from study.hard.gam.mgcv import mgcv_version


def bundled_data(wildcards):
    design = hard_catalogue.catalogue().get(wildcards.design)
    return [f"src/blockel/data/{design.data}.csv"] if design and design.data else []


def shard_modules(wildcards, *methods):
    return [design_module(wildcards.design), *method_modules(methods)]


def study_designs(wildcards):
    return sorted({design_module(name) for name, _ in hard_plan.totals(config, wildcards.study)})


def hard_shard(wildcards):
    method = wildcards.get("method", hard_plan.ORACLE)
    if (wildcards.design, method) not in hard_plan.totals(config, wildcards.study):
        raise WorkflowError("The configuration has no such hard design and method.")
    span = map(int, wildcards.span.split("-"))
    return hard_plan.shard_settings(config, wildcards.study, wildcards.design, method, *span)


def hard_shard_paths(wildcards):
    folder = RESULTS / wildcards.study / "hard/shards"
    return [
        folder / design / method / f"{first}-{stop}.csv"
        for (design, method), total in hard_plan.totals(config, wildcards.study).items()
        for first, stop in split(total, config["shard_size"], begun(folder / design / method))
    ]


def hard_settings(wildcards):
    keys = hard_plan.STUDIES[wildcards.study]
    return {
        **settings("seed", "level", *([keys.hard] if config.get(keys.hard) else [])),
        "resamples": config["fitting"]["resamples"],
    }
