# Regenerate the paper. docs/workflow.md describes the targets, and what makes a rule rerun.


include: "workflow/rules/checkout.smk"


configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/hard.smk"
include: "workflow/rules/applications.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/manuscript.smk"
include: "workflow/rules/review.smk"


onstart:
    begin_run()
    start_fork_server()


onsuccess:
    confirm_results()


onerror:
    explain_failure()


rule all:
    default_target: True
    input:
        rules.typeset.output.pdf,
        rules.trace_page.output,
        rules.tabulate.output,


rule calibration:
    input:
        rules.calibration_tables.output,


rule arxiv:
    input:
        rules.bundle.output,
