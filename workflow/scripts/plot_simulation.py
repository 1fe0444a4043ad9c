from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_table, save_figure
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.paper.figures import simulation_figures

with job(snakemake) as provenance:
    inputs = snakemake.input
    data, catalogue = (
        load_data_set(inputs.events, inputs.observatory),
        load_catalogue(inputs.catalogue),
    )
    truths = read_table(inputs.events, "events").meta["inputs"]
    for name, figure in simulation_figures(stored_fits(inputs.fits), data, catalogue, truths):
        save_figure(snakemake.output[name], figure, provenance)
