# The simulation and the calibration study: shards, tidy rows, summaries.


rule compile_kernels:
    output:
        needs=KERNELS_COMPILED,
    log:
        LOGS / "compile_kernels.log",
    priority: 10**12
    conda:
        ENVIRONMENT
    params:
        **step("blockel.kernels.warm_up.warm_up"),
    shell:
        RUN


rule estimate:
    input:
        needs=rules.compile_kernels.output,
    output:
        output=RESULTS / "{study}/shards/{design}/{cell}/{span}/estimates.pickle",
    log:
        LOGS / "estimate/{study}/{design}/{cell}/{span}.log",
    # Shards wait for these, so they go first.
    priority: 10**11
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.simulation.shard.write_estimates",
            settings=lambda wildcards: simulation_job(wildcards).settings,
        ),
    shell:
        RUN_SHARD


rule simulate:
    input:
        unpack(shared_estimates),
        needs=rules.compile_kernels.output,
    output:
        output=RESULTS / "{study}/shards/{design}/{cell}/{span}/{method}.csv",
    log:
        LOGS / "simulate/{study}/{design}/{cell}/{span}/{method}.log",
    # Long shards first, so that no core idles at the end.
    priority: lambda wildcards: workload(simulation_job(wildcards).settings)
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.simulation.shard.write_shard",
            loads=lambda wildcards: [simulation_job(wildcards).method_module],
            settings=lambda wildcards: simulation_job(wildcards).settings,
        ),
    shell:
        RUN_SHARD


rule collect:
    input:
        shard_paths=shard_paths,
    output:
        output=RESULTS / "{study}/replications.csv",
        record=RESULTS / "provenance/collect-{study}.json",
    log:
        LOGS / "collect/{study}.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.simulation.collect.write_replications",
            # The shards go unlisted, because how the rows were split up is no part of a result.
            provenance=lambda wildcards: {
                "rule": "collect",
                "settings": study_settings(wildcards),
                "inputs": [],
            },
        ),
    shell:
        RUN


rule summarise:
    input:
        replications_path=rules.collect.output.output,
    output:
        output=RESULTS / "{study}/summary.csv",
        record=RESULTS / "provenance/summarise-{study}.json",
    log:
        LOGS / "summarise/{study}.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.simulation.summary.write_summary",
            level=config["level"],
            provenance={"rule": "summarise", "settings": settings("level")},
        ),
    shell:
        RUN


# The same two steps for one design, or some of its methods: see `study.build.shards.Part`.
use rule collect as collect_part with:
    input:
        shard_paths=part_paths,
    output:
        output=RESULTS / "simulation/parts/{part}/replications.csv",
        record=RESULTS / "provenance/collect_part-{part}.json",
    log:
        LOGS / "collect_part/{part}.log",
    params:
        **step(
            "study.simulation.collect.write_replications",
            provenance=lambda wildcards: {
                "rule": "collect_part",
                "settings": part_settings(wildcards),
                "inputs": [],
            },
        ),


use rule summarise as summarise_part with:
    input:
        replications_path=RESULTS / "simulation/parts/{part}/replications.csv",
    output:
        output=RESULTS / "simulation/parts/{part}/summary.csv",
        record=RESULTS / "provenance/summarise_part-{part}.json",
    log:
        LOGS / "summarise_part/{part}.log",
    params:
        **step(
            "study.simulation.summary.write_summary",
            level=config["level"],
            provenance={"rule": "summarise_part", "settings": settings("level")},
        ),


MAIN = config["designs"].get("main", {})


rule representative:
    input:
        **in_results(CONTENTS.inputs_of("simulation/representative.csv")),
    output:
        output=RESULTS / "simulation/representative.csv",
        record=RESULTS / "provenance/representative.json",
    log:
        LOGS / "representative.log",
    conda:
        ENVIRONMENT
    params:
        **recorded_step(
            "representative",
            "study.simulation.representative.write_representative",
            {
                **settings("seed", "level", "generator", "fitting", "representative"),
                "designs": {
                    "main": {key: MAIN[key] for key in ("bands", "generator") if key in MAIN}
                },
            },
            loads=method_modules(MAIN.get("bands", [])),
        ),
    shell:
        RUN
