from uhecrfit.pipeline.job import job
from uhecrfit.io.samples import save_arrival_energies
from uhecrfit.physics.losses import tabulate_arrival_energies

with job(snakemake) as provenance:
    save_arrival_energies(snakemake.output.energies, tabulate_arrival_energies(), provenance)
