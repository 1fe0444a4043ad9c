import numpy as np

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure, write_table
from uhecrfit.io.response import read_response
from uhecrfit.studies.nuclei.propagation_figures import reach_figure
from uhecrfit.studies.nuclei.propagation_reach import attenuation, half_energy_distances

with job(snakemake) as provenance:
    response, params = read_response(snakemake.input.response), snakemake.params
    distances = half_energy_distances(response, np.geomspace(10, 1000, 101))
    arriving = attenuation(response, params.threshold_eev, params.alpha, params.log10_cutoff)
    write_table(snakemake.output.half_distances, distances, "half_energy_distances", provenance)
    write_table(snakemake.output.attenuation, arriving, "attenuation", provenance)
    save_figure(snakemake.output.figure, reach_figure(distances, arriving), provenance)
