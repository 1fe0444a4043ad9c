import numpy as np

from uhecrfit.pipeline.job import job
from uhecrfit.io.observatories import load_observatory
from uhecrfit.io.samples import load_arrival_energies, load_catalogue
from uhecrfit.studies.crpropa.sample import draw_sample
from uhecrfit.studies.crpropa.storage import blaming, load_proton_hits, save_sample

with job(snakemake) as provenance:
    params = snakemake.params
    output, notes = load_proton_hits(snakemake.input.hits, shards=params.origin == "run")
    catalogue = load_catalogue(snakemake.input.catalogue)
    observatory = load_observatory(snakemake.input.observatory)
    losses = load_arrival_energies(snakemake.input.arrival_energies)
    rng = np.random.default_rng(params.seed)
    with blaming(output):
        sample = draw_sample(
            output.hits, catalogue, observatory, losses, params.f, params.alpha, rng
        )
    inputs = {"f": params.f, "alpha": params.alpha, "B": params.field_ng}
    notes |= {"origin": params.origin, "observatory": observatory.name, "truth": inputs}
    save_sample(snakemake.output.events, sample, provenance, notes)
