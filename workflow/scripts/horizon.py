from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_grid, write_json
from uhecrfit.io.samples import load_arrival_energies
from uhecrfit.studies.horizon.curves import horizon_curves, horizon_summary
from uhecrfit.studies.horizon.population import Population

with job(snakemake) as provenance:
    params = snakemake.params
    losses = load_arrival_energies(snakemake.input.energies)
    population = Population(**params.population)
    curves = horizon_curves(params.threshold_eev, params.energy_resolution, population, losses)
    write_grid(snakemake.output.curves, curves, "horizon_curves", provenance)
    write_json(snakemake.output.summary, horizon_summary(curves), "horizon", provenance)
