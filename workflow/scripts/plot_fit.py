from uhecrfit.pipeline.job import job
from uhecrfit.data.named import FIT_FIGURES
from uhecrfit.io.artefacts import save_figure, write_text
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.fit_report import fit_report
from uhecrfit.pipeline.job_inputs import data_sets_of
from uhecrfit.plots.fit_figures import fit_figure
from uhecrfit.products.stored import stored_fits

with job(snakemake) as provenance:
    (fit,) = stored_fits(snakemake.input.fit).values()
    data_sets, catalogue = data_sets_of(snakemake), load_catalogue(snakemake.input.catalogue)
    for kind in FIT_FIGURES:
        figure = fit_figure(kind, fit, data_sets, catalogue)
        save_figure(snakemake.output[kind], figure, provenance, truetype=False)
    page = fit_report(fit.directory, fit, data_sets, catalogue)
    write_text(snakemake.output.report, page, "report", provenance)
