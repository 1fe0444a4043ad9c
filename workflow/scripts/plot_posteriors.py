from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.paper.figures import posterior_figures

with job(snakemake) as provenance:
    fits, params = stored_fits(snakemake.input.fits), snakemake.params
    for name, figure in posterior_figures(fits, params.catalogues, params.crpropa_field_ng):
        save_figure(snakemake.output[name], figure, provenance)
