from _inputs import stored_fits
from _job import job
from uhecrfit.reporting.paper_figures import posterior_figures
from uhecrfit.steps.fit_figures import save_figure

with job(snakemake) as provenance:
    fits, params = stored_fits(snakemake.input.fits), snakemake.params
    for name, figure in posterior_figures(fits, params.catalogues, params.crpropa_field_ng):
        save_figure(snakemake.output[name], figure, provenance)
