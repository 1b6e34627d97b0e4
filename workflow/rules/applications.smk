# One rule for each module of src/study/applications, and one more if its data have an address.

for application in applications().values():
    data = application.data
    if application.url:
        data = RESULTS / application.name / Path(application.data).name

        rule:
            name:
                f"fetch_{application.name}"
            output:
                output=data,
            log:
                LOGS / f"fetch_{application.name}.log",
            # A cluster's compute nodes often have no network.
            localrule: True
            conda:
                ENVIRONMENT
            params:
                # The copy is no input, because it may be missing.
                **step(
                    "study.build.fetch.fetch",
                    copy=application.data,
                    url=application.url,
                    sha256=application.sha256,
                    download=config.get("download", False),
                    watch=digest_files(filter(os.path.isfile, [application.data])),
                ),
            shell:
                RUN

    rule:
        name:
            application.name
        input:
            **({"data": data} if data else {}),
            needs=rules.compile_kernels.output,
        output:
            **in_results({table: application.file(table) for table in application.tables}),
            record=RESULTS / f"provenance/{application.name}.json",
        log:
            LOGS / f"{application.name}.log",
        # Before any shard, so that a mistake in it costs no simulation.
        priority: 10**11 + 1
        conda:
            ENVIRONMENT
        params:
            **step(
                "study.build.analysis.write_tables",
                loads=[application.module, *method_modules(application.methods(config))],
                name=application.name,
                config=application.used(config),
                provenance={
                    "rule": application.name,
                    "function": f"{application.module}:analyse",
                    "settings": application.used(config),
                },
            ),
        shell:
            RUN
