# Look at a run: its tables, its numbers against the shipped ones, and its cost.


rule tabulate:
    input:
        summary=RESULTS / "simulation/summary.csv",
        coefficients=rules.epil.output.coefficients,
        comparison=rules.compare.output.output,
    output:
        summary_page=report(
            RESULTS / "tables/simulation.html",
            caption="../report/simulation.rst",
            category="Tables",
            labels={"table": "simulation"},
        ),
        coefficients_page=report(
            RESULTS / "tables/epil.html",
            caption="../report/epil.rst",
            category="Tables",
            labels={"table": "epil"},
        ),
        comparison_page=report(
            RESULTS / "tables/comparison.html",
            caption="../report/comparison.rst",
            category="Tables",
            labels={"table": "comparison"},
        ),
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
        sources=[*rules.trace_page.output, rules.render.output.tex],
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
