# The GZK horizon, the origins P(x, z) and the model's graph: section 2 of the paper.

from uhecrfit.io.observatories import load_observatory

HORIZON_FIGURES = ["model_graph", "horizon", "origins_closed_form", "origins_detection"]
HORIZON_OBSERVATORY = load_observatory("auger2014")
HORIZON_POPULATION = {"alpha": 2.0, "lowest_eev": 20.0, "farthest_mpc": 500.0, "field_ng": 1.0}


rule horizon:
    input:
        energies=ARRIVAL_ENERGIES,
        code=code_of("horizon"),
    output:
        curves=f"{RESULTS}/horizon/curves.h5",
        summary=f"{RESULTS}/horizon/summary.json",
    log:
        log_file("horizon/curves"),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=300,
        runtime=2,
    params:
        population=HORIZON_POPULATION,
        threshold_eev=HORIZON_OBSERVATORY.threshold_eev,
        energy_resolution=HORIZON_OBSERVATORY.energy_resolution,
    script:
        "../scripts/horizon.py"


rule origins:
    input:
        energies=ARRIVAL_ENERGIES,
        code=code_of("origins"),
    output:
        maps=f"{RESULTS}/horizon/origins.h5",
    log:
        log_file("horizon/origins"),
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    params:
        seed=settings.seed,
        population=HORIZON_POPULATION,
        errors={
            "energy_resolution": HORIZON_OBSERVATORY.energy_resolution,
            "angular_resolution_deg": HORIZON_OBSERVATORY.angular_resolution_deg,
        },
        closed_form={"windows_eev": [[50, 55], [70, 75]], "events": 400_000},
        # The paper does not name these four windows, so they continue the two that it does name.
        detection={"windows_eev": [[50, 55], [70, 75], [90, 95], [110, 115]], "events": 100_000},
    script:
        "../scripts/origins.py"


rule plot_horizon:
    input:
        curves=rules.horizon.output.curves,
        maps=rules.origins.output.maps,
        code=code_of("plot_horizon"),
    output:
        **{name: figure_files(name) for name in HORIZON_FIGURES},
    log:
        log_file("figures/horizon"),
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    threads: 1
    resources:
        mem_mb=400,
        runtime=2,
    script:
        "../scripts/plot_horizon.py"
