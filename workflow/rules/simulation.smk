# Simulation studies: the paper's, and the demo.

from uhecrfit.studies.paper.fits import SIMULATION_STUDIES

SIMULATION_FIGURES = ["events", "f", "corner", "associations", "flux_map", "predictive"]
SIMULATED_CATALOGUES = {
    name: f"{RESULTS}/catalogues/{one.catalogue}.ecsv" for name, one in settings.simulations.items()
}


rule simulate:
    input:
        catalogue=lambda wildcards: SIMULATED_CATALOGUES[wildcards.name],
        observatory=lambda wildcards: plan.observatories[wildcards.name],
        losses=ARRIVAL_ENERGIES,
    output:
        events=f"{RESULTS}/events/{{name}}.ecsv",
    log:
        f"{RESULTS}/logs/events/{{name}}.log",
    wildcard_constraints:
        name=any_of(settings.simulations),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=800,
        runtime=lambda wildcards: 5 + plan.event_rows(wildcards.name) // 10_000,
    params:
        code=code_of("simulate"),
        seed=settings.seed,
        inputs=lambda wildcards: settings.simulations[wildcards.name].described(),
    script:
        script_path("simulate")


rule plot_simulation:
    input:
        events=f"{RESULTS}/events/{{name}}.ecsv",
        observatory=lambda wildcards: plan.observatories[wildcards.name],
        catalogue=lambda wildcards: SIMULATED_CATALOGUES[wildcards.name],
        fits=fit_files(["{name}_joint"], FIT_FILES + ASSOCIATION_FILES)
        + fit_files(["{name}_directions"]),
    output:
        **{kind: marked_figure(f"{{name}}_{kind}", "Simulations") for kind in SIMULATION_FIGURES},
    log:
        f"{RESULTS}/logs/figures/{{name}}.log",
    wildcard_constraints:
        name=any_of(SIMULATION_STUDIES),
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=1000,
        runtime=5,
    params:
        code=code_of("plot_simulation"),
    script:
        script_path("plot_simulation")


rule demo_tables:
    input:
        fits=fit_files(["demo_joint"], FIT_FILES + ASSOCIATION_FILES)
        + fit_files(["demo_directions"]),
    output:
        **{name: marked_table(f"demo_{name}") for name in ("parameters", "sources", "predictive")},
    log:
        f"{RESULTS}/logs/tables/demo.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("demo_tables"),
    script:
        script_path("demo_tables")


rule demo_report:
    input:
        parts=report_parts(
            expand(rules.plot_simulation.output, name="demo"), rules.demo_tables.output
        ),
        fits=fit_files(["demo_joint", "demo_directions"])
        + fit_files(["demo_joint"], ["sources.ecsv"]),
    output:
        report=marked_page(f"{RESULTS}/demo/report.html", "demo"),
    log:
        f"{RESULTS}/logs/reports/demo.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=600,
        runtime=5,
    params:
        code=code_of("report"),
        template="demo",
        context={
            "simulation": settings.simulations["demo"].described(),
            "changed_fits": [name for name in plan.changed_fits if name.startswith("demo_")],
        },
    script:
        script_path("report")


rule demo:
    input:
        with_ancestors(rules.demo_report.output),
    localrule: True
