# From events and a catalogue to a likelihood table, a posterior and what follows from it.

from uhecrfit.data.named import FIT_FIGURES, PARAMETERS_TEX, REFERENCES_BIB
from uhecrfit.inference.cmdstan import executable_key
from uhecrfit.inference.programs import program_code, program_names
from uhecrfit.paths import RESOURCES
from uhecrfit.pipeline.batches import Batches
from uhecrfit.pipeline.dependencies import fingerprint

SAMPLER = settings.sampler.model_dump() | {"backend": BACKEND}
batches = Batches(plan)
BATCHED_TABLES = {name for batch in batches.tables.values() for name in batch}


rule compile_stan:
    output:
        executable=f"{RESULTS}/stan/{{program}}",
    log:
        f"{RESULTS}/logs/stan/{{program}}.log",
    wildcard_constraints:
        program=any_of(program_names()),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=4000,
        runtime=15,
    params:
        code=lambda wildcards: executable_key(wildcards.program),
    script:
        script_path("compile_stan")


rule likelihood_table:
    input:
        unpack(lambda wildcards: data_inputs([plan.tables[wildcards.table]])),
    output:
        tables=table_paths(["{table}"]),
    log:
        f"{RESULTS}/logs/likelihoods/{{table}}.log",
    wildcard_constraints:
        table=any_of(name for name in plan.tables if name not in BATCHED_TABLES),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: plan.table_size(plan.tables[wildcards.table]).mem_mb,
        runtime=lambda wildcards: plan.table_size(plan.tables[wildcards.table]).minutes,
    params:
        code=lambda wildcards: code_of(
            "likelihood_table", plan.tables[wildcards.table].spec["model"]
        ),
        threshold_eev=lambda wildcards: plan.tables[wildcards.table].threshold_eev,
        specs=lambda wildcards: [plan.tables[wildcards.table].spec],
    script:
        script_path("likelihood_table")


rule fit:
    input:
        unpack(fit_inputs),
        executable=lambda wildcards: fit_executable(plan.fits[wildcards.fit].model),
    output:
        fit_files(["{fit}"]),
    log:
        f"{RESULTS}/logs/fits/{{fit}}.log",
    wildcard_constraints:
        fit=any_of(name for name in plan.fits if name not in batches.unchanged_fits),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: plan.fit_size(wildcards.fit).mem_mb,
        runtime=lambda wildcards: plan.fit_size(wildcards.fit).minutes,
    params:
        code=lambda wildcards: sampling_code("fit", plan.fits[wildcards.fit].model),
        seed=settings.seed,
        fits=lambda wildcards: fit_params({wildcards.fit: plan.fits[wildcards.fit]}),
        sampler=lambda wildcards: sampler_of(plan.fits[wildcards.fit].model),
    script:
        script_path("fit")


rule associations:
    input:
        unpack(fit_inputs),
        fit=fit_files(["{fit}"]),
    output:
        fit_files(["{fit}"], ASSOCIATION_FILES),
    log:
        f"{RESULTS}/logs/associations/{{fit}}.log",
    wildcard_constraints:
        fit=any_of(plan.fits),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: plan.associations_size(wildcards.fit).mem_mb,
        runtime=lambda wildcards: plan.associations_size(wildcards.fit).minutes,
    params:
        code=lambda wildcards: code_of("associations", plan.fits[wildcards.fit].model.model),
        seed=settings.seed,
        request=lambda wildcards: plan.fits[wildcards.fit].request,
    script:
        script_path("associations")


# One rule for the fits of each model that has figures of its own.
for kinds in sorted({fit.model.figures for fit in plan.fits.values()} - {()}):

    rule:
        name:
            f"plot_{'_'.join(kinds)}"
        input:
            unpack(lambda wildcards: data_inputs(plan.fits[wildcards.fit].tables)),
            fit=fit_files(["{fit}"]),
        output:
            **{kind: figure_files(kind, "fits/{fit}") for kind in kinds},
        log:
            f"{RESULTS}/logs/figures/fits/{{fit}}.model.log",
        wildcard_constraints:
            fit=any_of(name for name, fit in plan.fits.items() if fit.model.figures == kinds),
        conda:
            "../envs/uhecrfit.yaml"
        resources:
            mem_mb=600,
            runtime=5,
        params:
            code=code_of("plot_model_figures"),
            request=lambda wildcards: plan.fits[wildcards.fit].request,
        script:
            script_path("plot_model_figures")


rule plot_fit:
    input:
        unpack(lambda wildcards: data_inputs(plan.fits[wildcards.fit].tables)),
        fit=fit_files(["{fit}"], FIT_FILES + ASSOCIATION_FILES),
        figures=model_figures,
        references=str(RESOURCES / "references.yaml"),
    output:
        **{kind: figure_files(kind, "fits/{fit}") for kind in FIT_FIGURES},
        parameters=f"{RESULTS}/fits/{{fit}}/{PARAMETERS_TEX}",
        references=f"{RESULTS}/fits/{{fit}}/{REFERENCES_BIB}",
        report=marked_page(f"{RESULTS}/fits/{{fit}}/report.html", "{fit}"),
    log:
        f"{RESULTS}/logs/figures/fits/{{fit}}.log",
    wildcard_constraints:
        fit=any_of(plan.fits),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: plan.associations_size(wildcards.fit).mem_mb,
        runtime=10,
    params:
        code=lambda wildcards: code_of("plot_fit", plan.fits[wildcards.fit].model.model),
        request=lambda wildcards: plan.fits[wildcards.fit].request,
    script:
        script_path("plot_fit")


rule fits:
    input:
        with_ancestors(expand(rules.plot_fit.output, fit=plan.own_fits)),
    localrule: True
