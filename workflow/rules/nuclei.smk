# Auger 2022 with nuclei, without the Galactic field and under each model of it.

from uhecrfit.io.field_names import fields_in
from uhecrfit.studies.nuclei.fits import fit_name, nuclei_fits

NUCLEI_FITS = list(nuclei_fits(settings.nuclei))
NUCLEI_TABLES = ["nuclei_sources", "nuclei_emission", "nuclei_checks", "field_evidence"]
UNDER_FIELDS = {
    catalogue: plan.under_field(fit_name(catalogue), settings.nuclei.compared_fields)
    for catalogue in settings.nuclei.catalogues
}
COMPARED_FIELDS = list(fields_in(settings.nuclei.compared_fields))
# The catalogues share their events, and so the views.
VIEWED = UNDER_FIELDS[settings.nuclei.catalogues[0]]


rule lens_view:
    input:
        lens=rules.lens.output.lens,
        events=data_inputs(VIEWED.tables)["events"],
        observatories=data_inputs(VIEWED.tables)["observatories"],
    output:
        view=f"{RESULTS}/nuclei/views/{{field}}.h5",
    log:
        f"{RESULTS}/logs/nuclei/views/{{field}}.log",
    wildcard_constraints:
        field=any_of(COMPARED_FIELDS),
    priority: 1
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=900,
        runtime=5,
    params:
        code=code_of("lens_view", "nuclei"),
        request=VIEWED.request,
    script:
        script_path("lens_view")


rule field_evidence:
    input:
        unpack(lambda wildcards: posterior_inputs(UNDER_FIELDS[wildcards.catalogue])),
        **{
            f"model_view_{index}": rules.lens_view.output.view.format(field=field)
            for index, field in enumerate(COMPARED_FIELDS)
        },
    output:
        evidence=f"{RESULTS}/nuclei/field_evidence/{{catalogue}}.json",
    log:
        f"{RESULTS}/logs/nuclei/field_evidence/{{catalogue}}.log",
    wildcard_constraints:
        catalogue=any_of(UNDER_FIELDS),
    # The longest jobs. They and their lenses start first, so that no core idles at the end.
    priority: 1
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: evidence_size(wildcards).mem_mb,
        runtime=lambda wildcards: evidence_size(wildcards).minutes,
    params:
        code=code_of("field_evidence", "nuclei"),
        seed=settings.seed,
        request=lambda wildcards: UNDER_FIELDS[wildcards.catalogue].request,
        fields=COMPARED_FIELDS,
    script:
        script_path("field_evidence")


rule nuclei_results:
    input:
        fits=fit_files(NUCLEI_FITS),
        evidence=expand(rules.field_evidence.output.evidence, catalogue=UNDER_FIELDS),
    output:
        **{name: marked_table(name, "nuclei") for name in NUCLEI_TABLES},
        figure=marked_figure("field_evidence", "Nuclei", "nuclei"),
    log:
        f"{RESULTS}/logs/nuclei/results.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=800,
        runtime=5,
    params:
        code=code_of("nuclei_results"),
    script:
        script_path("nuclei_results")


rule nuclei_report:
    input:
        parts=report_parts(
            rules.nuclei_results.output,
            rules.propagation_comparison.output,
            rules.propagation_reach.output,
            rules.plot_field.output,
            *(
                figure_files(kind, f"fits/{NUCLEI_FITS[0]}")
                for kind in (*FIT_FIGURES, *plan.fits[NUCLEI_FITS[0]].model.figures)
            ),
        ),
        fits=fit_files(NUCLEI_FITS),
    output:
        report=marked_page(f"{RESULTS}/nuclei/report.html", "nuclei"),
    log:
        f"{RESULTS}/logs/reports/nuclei.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("report"),
        template="nuclei",
        context={
            "changed_fits": [name for name in plan.changed_fits if name in NUCLEI_FITS],
            "catalogues": settings.nuclei.catalogues,
            "fitted_fields": settings.nuclei.fitted_fields,
        },
    script:
        script_path("report")


rule nuclei:
    input:
        with_ancestors(rules.nuclei_report.output),
        with_ancestors(expand(rules.plot_fit.output, fit=NUCLEI_FITS)),
    localrule: True
