import numpy as np
from astropy.table import Table, vstack

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_table
from uhecrfit.physics.losses import MAX_EMITTED_EEV, loss_lengths_mpc

with job(snakemake) as provenance:
    energy = np.geomspace(1, MAX_EMITTED_EEV, 201)
    tables = []
    for redshift in snakemake.params.redshifts:
        lengths = {f"{name}_mpc": row for name, row in loss_lengths_mpc(energy, redshift).items()}
        columns = {"redshift": np.full_like(energy, redshift), "energy_eev": energy} | lengths
        tables.append(Table(columns, units={"energy_eev": "EeV"} | dict.fromkeys(lengths, "Mpc")))
    write_table(snakemake.output.table, vstack(tables), "loss_lengths", provenance)
