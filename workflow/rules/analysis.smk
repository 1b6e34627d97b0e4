# The epilepsy trial, a check on the theory's assumptions, and the published values.

PUBLISHED = files_in("data/published", "*.csv")


rule fetch_epil:
    output:
        output=RESULTS / "epil/epil.csv",
    log:
        LOGS / "fetch_epil.log",
    # A cluster's compute nodes often have no network.
    localrule: True
    conda:
        ENVIRONMENT
    params:
        # The copy is no input, because it may be missing.
        **step(
            "study.build.fetch.fetch_epil",
            copy="data/epil.csv",
            download=config.get("download", False),
            watch=digest_files(Path("data").glob("epil.csv")),
        ),
    shell:
        RUN


rule epil:
    input:
        data=rules.fetch_epil.output.output,
        needs=rules.compile_kernels.output,
    output:
        coefficients=RESULTS / "epil/coefficients.csv",
        summary=RESULTS / "epil/summary.csv",
        curves=RESULTS / "epil/curves.csv",
        record=RESULTS / "provenance/epil.json",
    log:
        LOGS / "epil.log",
    priority: 10**11
    conda:
        ENVIRONMENT
    params:
        **recorded_step(
            "epil",
            "study.epil.analysis.write_analysis",
            settings("seed", "level", "epil"),
            loads=method_modules(config["epil"]["methods"]),
        ),
    shell:
        RUN


rule index_tails:
    output:
        output=RESULTS / "theory/index_tails.csv",
        record=RESULTS / "provenance/index_tails.json",
    log:
        LOGS / "index_tails.log",
    conda:
        ENVIRONMENT
    params:
        **recorded_step(
            "index_tails",
            "study.theory.index_tails.write_index_tails",
            settings("seed", "generator", "comparison"),
        ),
    shell:
        RUN


rule compare:
    input:
        simulation=RESULTS / "simulation/summary.csv",
        epil_coefficients=rules.epil.output.coefficients,
        epil_summary=rules.epil.output.summary,
        sources=PUBLISHED,
    output:
        output=RESULTS / "comparison.csv",
        record=RESULTS / "provenance/compare.json",
    log:
        LOGS / "compare.log",
    conda:
        ENVIRONMENT
    params:
        **recorded_step(
            "compare",
            "study.comparison.write_comparison",
            settings("level", "comparison"),
            published="data/published",
        ),
    shell:
        RUN
