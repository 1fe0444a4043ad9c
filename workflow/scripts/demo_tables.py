from uhecrfit.pipeline.job import job
from uhecrfit.io.markup import save_result_table
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies import fit_tables

with job(snakemake) as provenance:
    fits, output = stored_fits(snakemake.input.fits), snakemake.output
    joint = [fits["demo_joint"]]
    save_result_table(output.parameters, fit_tables.settings_table(list(fits.values())), provenance)
    save_result_table(output.sources, fit_tables.leading_sources_table(joint, 5), provenance)
    save_result_table(output.predictive, fit_tables.predictive_table(joint), provenance)
