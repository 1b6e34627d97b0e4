# A check on the theory's assumptions, and the published values.

PUBLISHED = files_in("data/published", "*.csv")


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
        **in_results(CONTENTS.inputs_of("comparison.csv")),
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
