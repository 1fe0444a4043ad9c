from uhecrfit.pipeline.job import job
from uhecrfit.io.markup import save_result_table
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.paper.tables import fractions_table, ranking_table

with job(snakemake) as provenance:
    fits, catalogues = stored_fits(snakemake.input.fits), snakemake.params.catalogues
    save_result_table(snakemake.output.fractions, fractions_table(fits, catalogues), provenance)
    save_result_table(snakemake.output.ranking, ranking_table(fits, catalogues), provenance)
