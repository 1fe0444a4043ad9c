from uhecrfit.pipeline.job import job
from uhecrfit.io.samples import load_catalogue
from uhecrfit.studies.crpropa.run import run_shard
from uhecrfit.studies.crpropa.storage import save_shard

with job(snakemake) as provenance:
    params = snakemake.params
    output = run_shard(
        load_catalogue(snakemake.input.catalogue),
        params.protons,
        params.field_ng,
        params.grid_points,
        params.seed,
        params.shard,
    )
    save_shard(snakemake.output.hits, output, provenance)
