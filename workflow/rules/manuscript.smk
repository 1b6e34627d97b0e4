# From results to figures, numbers and pages.

from study.build.options import snakemake_options

TEMPLATES = files_in("manuscript")
RULE_FILES = ["Snakefile", *files_in("workflow/rules", "*.smk")]
FIGURE_FILES = expand(RESULTS / "figures/{figure}.pdf", figure=CONTENTS.figures)
COMPANIONS = expand(RESULTS / "{name}.pdf", name=CONTENTS.companions)
RECIPE = configuration.recipe(
    [DEFAULTS, *workflow.overwrite_configfiles], workflow.config_settings.config
)
# Each number records a file and a line, and the trace shows the source, so even a comment counts.
SOURCE_LINES = digest_files(files_in("src/study", "*.py"))


rule figure:
    input:
        unpack(lambda wildcards: in_results(FIGURES[wildcards.figure].inputs)),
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
            lambda wildcards: FIGURES[wildcards.figure].function,
            settings("level", "comparison"),
            loads=lambda wildcards: CONTENTS.drawing_code(wildcards.figure),
            watch=lambda wildcards: CONTENTS.looks(wildcards.figure),
        ),
        caption=lambda wildcards: FIGURES[wildcards.figure].caption,
    shell:
        RUN


rule render:
    input:
        records=expand(RESULTS / "provenance/{name}.json", name=CONTENTS.steps),
        sources=manuscript_sources,
    output:
        numbers=RESULTS / "numbers.json",
        sources=in_latex("paper.tex", "source_map.json"),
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
                "methods": CONTENTS.method_labels(),
                # With this and the rule files, `blockel-paper` can tell that a build is outdated.
                "configured": RECIPE,
            },
        ),
    shell:
        RUN


rule typeset:
    input:
        numbers=rules.render.output.numbers,
        figures=FIGURE_FILES,
        sources=rules.render.output.sources,
    output:
        pdf=report(RESULTS / "paper.pdf", caption="../report/paper.rst", category="Paper"),
        companions=COMPANIONS,
        sources=[*in_latex("paper.bbl", "layout.json"), RESULTS / "latex/cross-references.tex"],
    log:
        LOGS / "typeset.log",
    conda:
        ENVIRONMENT
    params:
        **step("study.build.paper.write_pdf", watch=digest_files(TEMPLATES)),
    shell:
        RUN


rule trace_page:
    input:
        # It holds the checksum of each file whose rows the page shows.
        numbers=rules.render.output.numbers,
        sources=[*rules.render.output.sources, *rules.typeset.output.sources],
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
        tex=RESULTS / "latex/paper.tex",
        figures=FIGURE_FILES,
        # Never a letter: arXiv publishes all that it is sent.
        ancillary=[path for path in COMPANIONS if Path(path).stem.startswith("supplement")],
        sources=rules.typeset.output.sources,
    output:
        output=RESULTS / "arxiv.tar.gz",
    log:
        LOGS / "bundle.log",
    conda:
        ENVIRONMENT
    params:
        **step(
            "study.build.paper.write_arxiv",
            watch=digest_files(TEMPLATES),
            trace_url=config["trace_url"],
            unset=[key for key, value in configuration.title_page(config).items() if not value],
        ),
    shell:
        RUN_AND_SHOW
