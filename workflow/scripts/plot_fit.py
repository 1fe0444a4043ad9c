from uhecrfit.pipeline.job import job
from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.fit_report import save_fit_report
from uhecrfit.pipeline.job_inputs import data_sets_of
from uhecrfit.plots.fit_figures import save_fit_figures
from uhecrfit.products.stored import stored_fits

with job(snakemake) as provenance:
    (fit,) = stored_fits(snakemake.input.fit).values()
    data_sets, catalogue = data_sets_of(snakemake), load_catalogue(snakemake.input.catalogue)
    save_fit_figures(fit.directory, FIT_FIGURES, fit, data_sets, catalogue, provenance)
    save_fit_report(fit.directory, fit, data_sets, catalogue, provenance)
