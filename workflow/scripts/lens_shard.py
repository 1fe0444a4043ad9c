from uhecrfit.pipeline.job import job
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.io.lenses import write_shard

with job(snakemake) as provenance:
    params = snakemake.params
    write_shard(
        snakemake.output.shard,
        load_field(params.field),
        params.grid,
        params.shard,
        params.shards,
        provenance,
        snakemake.threads,
    )
