# The GZK horizon, the origins P(x, z) and the model's graph: section 2 of the paper.

from uhecrfit.io.observatories import load_observatory

HORIZON_FIGURES = ["model_graph", "horizon", "origins_closed_form", "origins_detection"]
HORIZON_OBSERVATORY = load_observatory("auger2014")
HORIZON_POPULATION = {"alpha": 2.0, "lowest_eev": 20.0, "farthest_mpc": 500.0, "field_ng": 1.0}


rule horizon:
    input:
        energies=ARRIVAL_ENERGIES,
    output:
        curves=f"{RESULTS}/horizon/curves.h5",
        summary=f"{RESULTS}/horizon/summary.json",
    log:
        f"{RESULTS}/logs/horizon/curves.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=300,
        runtime=2,
    params:
        code=code_of("horizon"),
        population=HORIZON_POPULATION,
        threshold_eev=HORIZON_OBSERVATORY.threshold_eev,
        energy_resolution=HORIZON_OBSERVATORY.energy_resolution,
    script:
        script_path("horizon")


rule origins:
    input:
        energies=ARRIVAL_ENERGIES,
    output:
        maps=f"{RESULTS}/horizon/origins.h5",
    log:
        f"{RESULTS}/logs/horizon/origins.log",
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=500,
        runtime=5,
    params:
        code=code_of("origins"),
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
        script_path("origins")


rule plot_horizon:
    input:
        curves=rules.horizon.output.curves,
        maps=rules.origins.output.maps,
    output:
        **{name: marked_figure(name, "The model") for name in HORIZON_FIGURES},
    log:
        f"{RESULTS}/logs/figures/horizon.log",
    localrule: True
    conda:
        "../envs/uhecrfit.yaml"
    resources:
        mem_mb=400,
        runtime=2,
    params:
        code=code_of("plot_horizon"),
    script:
        script_path("plot_horizon")
