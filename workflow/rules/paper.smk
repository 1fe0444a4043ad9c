# The paper's tables, figures and report.

from uhecrfit.studies.paper.fits import paper_fits, sensitivity_fits, table_fits

PAPER_NUMBERS = str(RESOURCES / "paper_numbers.yaml")
CATALOGUES = settings.paper.catalogues
PAPER_FITS = list(paper_fits(settings.paper, settings.simulations["simulation"]))
JOINT_FITS = [f"{name}_joint_{kind}" for name in CATALOGUES for kind in ("published", "exact")]
PRINTED_FITS = [f"{name}_joint_printed" for name in CATALOGUES]
CRPROPA_FITS = [name for name in PAPER_FITS if name.startswith("crpropa_")]
BACKGROUND_FITS = [
    f"{name}_{kind}" for name in CATALOGUES for kind in ("far_background", "joint_exact")
]
CHECK_TABLES = [
    "crpropa",
    "leading_sources",
    "predictive",
    "sensitivity",
    "far_background",
    "unexplained_events",
    "quoted_numbers",
]
POSTERIOR_FIGURES = [
    "f_posteriors",
    "likelihoods",
    "corner_published",
    "corner_exact",
    "crpropa_corner",
    "crpropa_sample_corner",
]
SKY_FIGURES = [
    "catalogues_sky",
    "associations_published",
    "associations_exact",
    "predictive_published",
    "predictive_exact",
    "flux_maps",
]


rule fractions_table:
    input:
        fits=fit_files(table_fits(settings.paper)),
        numbers=PAPER_NUMBERS,
    output:
        fractions=marked_table("fractions"),
        ranking=marked_table("ranking"),
    log:
        f"{RESULTS}/logs/tables/fractions.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("fractions_table"),
        catalogues=CATALOGUES,
    script:
        script_path("fractions_table")


rule check_tables:
    input:
        fits=fit_files(PAPER_FITS) + fit_files([*JOINT_FITS, "simulation_joint"], ASSOCIATION_FILES),
        tables=table_paths(plan.fits[name].tables[0].name for name in BACKGROUND_FITS),
        events=f"{RESULTS}/events/auger2014.ecsv",
        observatory=plan.observatories["auger2014"],
        horizon=rules.horizon.output.summary,
        numbers=PAPER_NUMBERS,
    output:
        **{name: marked_table(name) for name in CHECK_TABLES},
    log:
        f"{RESULTS}/logs/tables/checks.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=800,
        runtime=5,
    params:
        code=code_of("check_tables"),
        catalogues=CATALOGUES,
        joint_fits=JOINT_FITS,
        crpropa_fits=CRPROPA_FITS,
        sensitivity_fits=list(sensitivity_fits(settings.paper)),
        background_fits=BACKGROUND_FITS,
        simulation=settings.simulations["simulation"].described(),
    script:
        script_path("check_tables")


rule plot_posteriors:
    input:
        fits=fit_files([*table_fits(settings.paper), *PRINTED_FITS, *CRPROPA_FITS]),
    output:
        **{name: marked_figure(name, "Posteriors") for name in POSTERIOR_FIGURES},
    log:
        f"{RESULTS}/logs/figures/posteriors.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        code=code_of("plot_posteriors"),
        catalogues=CATALOGUES,
        crpropa_field_ng=settings.crpropa.rms_field_ng,
    script:
        script_path("plot_posteriors")


rule plot_skies:
    input:
        events=f"{RESULTS}/events/auger2014.ecsv",
        observatory=plan.observatories["auger2014"],
        catalogues=[f"{RESULTS}/catalogues/{name}.ecsv" for name in CATALOGUES],
        fits=fit_files(JOINT_FITS, FIT_FILES + ASSOCIATION_FILES),
    output:
        **{name: marked_figure(name, "Sky maps") for name in SKY_FIGURES},
    log:
        f"{RESULTS}/logs/figures/skies.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=1500,
        runtime=5,
    params:
        code=code_of("plot_skies"),
    script:
        script_path("plot_skies")


PAPER_PARTS = report_parts(
    rules.plot_loss_lengths.output,
    rules.plot_horizon.output,
    expand(rules.plot_simulation.output, name="simulation"),
    rules.crpropa_comparison.output,
    rules.fractions_table.output,
    rules.check_tables.output,
    rules.plot_posteriors.output,
    rules.plot_skies.output,
)
PAPER_CONTEXT = {
    "changed_fits": plan.changed_fits,
    "simulation": settings.simulations["simulation"].described(),
    "paper": settings.paper.model_dump(),
}


rule paper_report:
    input:
        parts=PAPER_PARTS,
        fits=fit_files(PAPER_FITS),
    output:
        report=marked_page(f"{RESULTS}/report.html", "paper"),
    log:
        f"{RESULTS}/logs/reports/paper.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("report"),
        template="paper",
        context=PAPER_CONTEXT,
    script:
        script_path("report")


rule paper:
    input:
        with_ancestors(rules.paper_report.output),
    localrule: True
