# From results to figures, numbers and pages.

from study.build.options import snakemake_options

TEMPLATES = files_in("manuscript")
RULE_FILES = ["Snakefile", *files_in("workflow/rules", "*.smk")]
FIGURE_FILES = expand(RESULTS / "figures/{figure}.pdf", figure=FIGURES)
RECIPE = configuration.recipe(
    [DEFAULTS, *workflow.overwrite_configfiles], workflow.config_settings.config
)
# Each number records a file and a line, and the trace shows the source, so even a comment counts.
SOURCE_LINES = digest_files(files_in("src/study", "*.py"))


rule figure:
    input:
        unpack(
            lambda wildcards: {
                argument: RESULTS / path
                for argument, path in FIGURES[wildcards.figure].inputs.items()
            }
        ),
    output:
        output=report(
            RESULTS / "figures/{figure}.pdf",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        record=RESULTS / "provenance/figure-{figure}.json",
    log:
        LOGS / "figure/{figure}.log",
    conda:
        ENVIRONMENT
    params:
        **recorded_step(
            "figure",
            lambda wildcards: f"study.figures.{wildcards.figure}.draw",
            settings("level", "comparison"),
            watch=lambda wildcards: hard_catalogue.names() if wildcards.figure == "hard" else None,
        ),
        caption=lambda wildcards: FIGURES[wildcards.figure].caption,
    shell:
        RUN


rule render:
    input:
        records=[
            *expand(rules.collect.output.record, study="simulation"),
            *expand(rules.summarise.output.record, study="simulation"),
            *expand(rules.collect_hard.output.record, study="simulation"),
            *expand(rules.summarise_hard.output.record, study="simulation"),
            rules.representative.output.record,
            rules.epil.output.record,
            rules.wages.output.record,
            rules.index_tails.output.record,
            rules.compare.output.record,
            *expand(rules.figure.output.record, figure=FIGURES),
        ],
        sources=[
            *TEMPLATES,
            *RULE_FILES,
            *PUBLISHED,
            RESULTS / "simulation/replications.csv",
            RESULTS / "simulation/summary.csv",
            RESULTS / "simulation/hard/replications.csv",
            RESULTS / "simulation/hard/summary.csv",
            *rules.representative.output,
            *rules.epil.output,
            *rules.wages.output,
            *rules.index_tails.output,
            *rules.compare.output,
        ],
    output:
        tex=RESULTS / "latex/paper.tex",
        source_map=RESULTS / "latex/source_map.json",
        numbers=RESULTS / "numbers.json",
    log:
        LOGS / "render.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.article.render.write_manuscript",
            config=configuration.decisive(config),
            templates="manuscript",
            results=str(RESULTS),
            commit=commit(),
            front=configuration.title_page(config),
            watch={
                "lines": SOURCE_LINES,
                # With this and the rule files, `blockel-paper` can tell that a build is outdated.
                "configured": RECIPE,
            },
        ),
    shell:
        RUN


rule typeset:
    input:
        tex=rules.render.output.tex,
        source_map=rules.render.output.source_map,
        numbers=rules.render.output.numbers,
        bibliography="manuscript/refs.bib",
        figures=FIGURE_FILES,
    output:
        pdf=report(RESULTS / "paper.pdf", caption="../report/paper.rst", category="Paper"),
        typeset_bibliography=RESULTS / "latex/paper.bbl",
        layout=RESULTS / "latex/layout.json",
    log:
        LOGS / "typeset.log",
    conda:
        ENVIRONMENT
    params:
        **step("study.build.paper.write_pdf"),
    shell:
        RUN


rule trace_page:
    input:
        # It holds the checksum of each file whose rows the page shows.
        numbers=rules.render.output.numbers,
        sources=[
            rules.render.output.tex,
            rules.render.output.source_map,
            rules.typeset.output.layout,
        ],
    output:
        output=RESULTS / "trace.html",
    log:
        LOGS / "trace_page.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.trace_page.page.write_page",
            results=str(RESULTS),
            options=snakemake_options(RECIPE),
            watch=digest_files(files_in("src", "*.py")),
        ),
    shell:
        RUN


rule bundle:
    input:
        tex=rules.render.output.tex,
        bibliography=rules.typeset.input.bibliography,
        typeset_bibliography=rules.typeset.output.typeset_bibliography,
        figures=FIGURE_FILES,
    output:
        output=RESULTS / "arxiv.tar.gz",
    log:
        LOGS / "bundle.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.build.paper.write_arxiv",
            trace_url=config["trace_url"],
            unset=[key for key, value in configuration.title_page(config).items() if not value],
        ),
    shell:
        RUN_AND_SHOW
