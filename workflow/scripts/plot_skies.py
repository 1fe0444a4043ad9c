from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.paper.figures import sky_figures

with job(snakemake) as provenance:
    inputs = snakemake.input
    data = load_data_set(inputs.events, inputs.observatory)
    catalogues = {
        catalogue.label: catalogue for catalogue in map(load_catalogue, inputs.catalogues)
    }
    for name, figure in sky_figures(stored_fits(inputs.fits), data, catalogues):
        save_figure(snakemake.output[name], figure, provenance)
