from uhecrfit.pipeline.job import job
from uhecrfit.io.galactic_fields import load_field
from uhecrfit.io.lenses import join_shards, save_lens

with job(snakemake) as provenance:
    field = load_field(snakemake.params.field)
    lens = join_shards(snakemake.input.shards, field, snakemake.params.grid, snakemake.threads)
    save_lens(snakemake.output.lens, lens, provenance)
