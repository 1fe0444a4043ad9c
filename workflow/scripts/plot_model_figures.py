from uhecrfit.pipeline.job import job
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.job_inputs import data_sets_of
from uhecrfit.plots.fit_figures import save_fit_figures
from uhecrfit.products.stored import stored_fits

with job(snakemake) as provenance:
    (fit,) = stored_fits(snakemake.input.fit).values()
    data_sets, catalogue = data_sets_of(snakemake), load_catalogue(snakemake.input.catalogue)
    save_fit_figures(fit.directory, snakemake.output.keys(), fit, data_sets, catalogue, provenance)
