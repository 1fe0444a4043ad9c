from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.job_inputs import data_sets_of
from uhecrfit.plots.fit_figures import fit_figure
from uhecrfit.products.stored import stored_fits

with job(snakemake) as provenance:
    (fit,) = stored_fits(snakemake.input.fit).values()
    data_sets, catalogue = data_sets_of(snakemake), load_catalogue(snakemake.input.catalogue)
    for kind, paths in snakemake.output.items():
        save_figure(paths, fit_figure(kind, fit, data_sets, catalogue), provenance, truetype=False)
