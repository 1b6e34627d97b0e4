# The hard designs, for the paper and for the calibration, and the tables of docs/calibration.md.


include: "hard_common.smk"


rule simulate_hard:
    input:
        needs=rules.compile_kernels.output,
        sources=bundled_data,
    output:
        output=RESULTS / "{study}/hard/shards/{design}/{method}/{span}.csv",
    log:
        LOGS / "simulate_hard/{study}/{design}/{method}/{span}.log",
    wildcard_constraints:
        method=f"(?!{hard_plan.ORACLE}/|{hard_plan.ANSWERS}/|{hard_plan.RIVALS}/)[^/]+",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.hard.shard.write_shard",
            loads=lambda wildcards: shard_modules(wildcards, wildcards.method),
            settings=hard_shard,
        ),
    shell:
        RUN_SHARD


rule fit_gam:
    input:
        sources=bundled_data,
    output:
        output=RESULTS / "{study}/hard/shards/{design}" / hard_plan.ORACLE / "{span}.csv",
    log:
        LOGS / "fit_gam/{study}/{design}/{span}.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.hard.gam.shard.write_shard",
            loads=shard_modules,
            settings=hard_shard,
            mgcv=lambda wildcards: mgcv_version(),
        ),
    shell:
        RUN


rule judge_answers:
    input:
        needs=rules.compile_kernels.output,
        sources=bundled_data,
    output:
        output=RESULTS / "{study}/hard/shards/{design}/{method}/{span}.csv",
    log:
        LOGS / "judge_answers/{study}/{design}/{method}/{span}.log",
    wildcard_constraints:
        method=hard_plan.ANSWERS,
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.hard.answers.shard.write_shard",
            loads=lambda wildcards: shard_modules(wildcards, hard_plan.EXTENDED),
            settings=hard_shard,
        ),
    shell:
        RUN_SHARD


use rule judge_answers as judge_rivals with:
    log:
        LOGS / "judge_rivals/{study}/{design}/{method}/{span}.log",
    wildcard_constraints:
        method=hard_plan.RIVALS,
    # Some are the longest shards of all, and would otherwise leave a core idle at the end.
    priority: 10**10
    params:
        **step(
            "study.hard.rivals.shard.write_shard",
            loads=lambda wildcards: shard_modules(
                wildcards, hard_plan.EXTENDED, "gee-wald", "profile-bel"
            ),
            settings=hard_shard,
        ),


rule collect_hard:
    input:
        shard_paths=hard_shard_paths,
    output:
        output=RESULTS / "{study}/hard/replications.csv",
        record=RESULTS / "provenance/collect_hard-{study}.json",
    log:
        LOGS / "collect_hard/{study}.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.hard.rows.write_replications",
            provenance=lambda wildcards: {
                "rule": "collect_hard",
                "settings": hard_settings(wildcards),
                "inputs": [],
            },
        ),
    shell:
        RUN


rule summarise_hard:
    input:
        replications_path=rules.collect_hard.output.output,
    output:
        output=RESULTS / "{study}/hard/summary.csv",
        record=RESULTS / "provenance/summarise_hard-{study}.json",
    log:
        LOGS / "summarise_hard/{study}.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.hard.summary.write_summary",
            loads=study_designs,
            provenance={"rule": "summarise_hard", "settings": {}},
        ),
    shell:
        RUN


rule calibration_tables:
    input:
        summary=RESULTS / "calibration/summary.csv",
        hard_summary=RESULTS / "calibration/hard/summary.csv",
    output:
        output=RESULTS / "calibration/tables.md",
    log:
        LOGS / "calibration_tables.log",
    conda:
        ENVIRONMENT
    params:
        **step("study.calibration_page.write_tables", watch=hard_catalogue.catalogue()),
    shell:
        RUN


# It has no output, so it runs whenever it is asked for.
rule update_calibration:
    input:
        summary=rules.calibration_tables.input.summary,
        hard_summary=rules.calibration_tables.input.hard_summary,
        needs=rules.calibration_tables.output.output,
    log:
        LOGS / "update_calibration.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.calibration_page.update_page",
            name=config["name"],
            page="docs/calibration.md",
            expected="data/expected",
        ),
    shell:
        RUN_AND_SHOW
