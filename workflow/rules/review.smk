# Look at a run: its tables, its numbers against the shipped ones, and its cost.


TABLES = {
    "simulation": "simulation/summary.csv",
    "epil": "epil/coefficients.csv",
    "comparison": "comparison.csv",
}
TABLES = {name: path for name, path in TABLES.items() if path in CONTENTS.files}


rule tabulate:
    input:
        **in_results(TABLES),
    output:
        **{
            f"{name}_page": report(
                RESULTS / f"tables/{name}.html",
                caption=f"../report/{name}.rst",
                category="Tables",
                labels={"table": name},
            )
            for name in TABLES
        },
    log:
        LOGS / "tabulate.log",
    conda:
        ENVIRONMENT
    params:
        **step("study.build.pages.write_pages"),
    shell:
        RUN


# The rules below have no output, so they run whenever they are asked for.
rule verify:
    input:
        numbers=rules.render.output.numbers,
        needs=[rules.typeset.output.pdf, *rules.trace_page.output],
    log:
        LOGS / "verify.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.build.verdict.require_agreement",
            config=settings("name", "verify"),
            expected="data/expected",
        ),
    shell:
        RUN_AND_SHOW


rule update_expected:
    input:
        numbers=rules.render.output.numbers,
        pdf=rules.typeset.output.pdf,
        sources=rules.trace_page.output,
    log:
        LOGS / "update_expected.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.build.verdict.ship",
            config=settings("name"),
            expected="data/expected",
        ),
    shell:
        RUN_AND_SHOW


rule timings:
    log:
        LOGS / "timings.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        **step("study.build.timings.print_timings", logs=str(LOGS)),
    shell:
        RUN_AND_SHOW
