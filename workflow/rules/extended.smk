# Beyond the paper: Auger 2022, both hemispheres, and the 2MRS catalogue.

from uhecrfit.studies.extended.fits import extended_fits

EXTENDED_FITS = list(extended_fits(settings.extended))
EXTENDED_TABLES = ["extended", "extended_nuisances", "extended_predictive", "threshold_scan"]


rule threshold_scan:
    input:
        events=f"{RESULTS}/events/auger2022.ecsv",
        observatory=plan.observatories["auger2022"],
        catalogue=f"{RESULTS}/catalogues/{{catalogue}}.ecsv",
        model_losses=ARRIVAL_ENERGIES,
    output:
        scan=f"{RESULTS}/extended/scans/{{catalogue}}.ecsv",
    log:
        f"{RESULTS}/logs/scans/{{catalogue}}.log",
    wildcard_constraints:
        catalogue=any_of(settings.extended.catalogues),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=lambda wildcards: 1000 + plan.source_rows(wildcards.catalogue) // 500,
        runtime=scan_minutes,
    params:
        code=code_of("threshold_scan", "joint"),
        thresholds_eev=settings.extended.scan_eev,
        models=scan_settings,
    script:
        script_path("threshold_scan")


rule extended_results:
    input:
        fits=fit_files(EXTENDED_FITS),
        scans=expand(rules.threshold_scan.output.scan, catalogue=settings.extended.catalogues),
    output:
        **{name: table_files(name) for name in EXTENDED_TABLES},
        figure=figure_files("extended"),
        scan_figure=figure_files("threshold_scan"),
    log:
        f"{RESULTS}/logs/tables/extended.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=800,
        runtime=5,
    params:
        code=code_of("extended_results"),
    script:
        script_path("extended_results")


rule extended_report:
    input:
        parts=PAPER_PARTS
        + report_parts(rules.extended_results.output, rules.extended_searches.output),
        fits=fit_files(PAPER_FITS + EXTENDED_FITS),
    output:
        report=marked_page(f"{RESULTS}/extended/report.html", "extended"),
    log:
        f"{RESULTS}/logs/reports/extended.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("report"),
        template="extended",
        context=PAPER_CONTEXT | {"extended_fits": EXTENDED_FITS},
    script:
        script_path("report")


rule extended:
    input:
        with_ancestors(rules.extended_report.output),
        with_ancestors(expand(rules.plot_fit.output, fit=EXTENDED_FITS)),
    localrule: True
