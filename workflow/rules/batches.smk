# The rules `likelihood_table` and `fit` again, for the paper's small ones, several to a job.


for group, batch in batches.tables.items():
    tables = list(batch.values())

    rule:
        name:
            f"likelihood_tables_{group.replace('.', '_')}"
        input:
            **{key: path for table in tables for key, path in data_inputs([table]).items()},
        output:
            tables=table_paths(batch),
        log:
            f"{RESULTS}/logs/likelihoods/{group}.log",
        priority: 2
        conda:
            "../envs/uhecrfit.yaml"
        resources:
            mem_mb=max(plan.table_size(table).mem_mb for table in tables),
            runtime=sum(plan.table_size(table).minutes for table in tables),
        params:
            code=code_of("likelihood_table", *(table.spec["model"] for table in tables)),
            threshold_eev=tables[0].threshold_eev,
            specs=[table.spec for table in tables],
        script:
            script_path("likelihood_table")


for group, batch in batches.fits.items():
    names = [name for name in batch if name in batches.unchanged_fits]
    first = next(iter(batch.values()))
    if names:

        rule:
            name:
                f"fits_{group.replace('.', '_')}"
            input:
                **posterior_inputs(first),
                tables=table_paths(sorted({fit.tables[0].name for fit in batch.values()})),
                executable=fit_executable(first.model),
            output:
                fit_files(names),
            log:
                f"{RESULTS}/logs/fits/{group}.log",
            # The paper's longest jobs start first, so that no core idles at the end.
            priority: 1
            conda:
                "../envs/uhecrfit.yaml"
            resources:
                mem_mb=max(plan.fit_size(name).mem_mb for name in names),
                runtime=sum(plan.fit_size(name).minutes for name in names),
            params:
                code=sampling_code("fit", first.model),
                seed=settings.seed,
                fits=fit_params(batch),
                sampler=SAMPLER,
            script:
                script_path("fit")
