from astropy.table import vstack

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_table, save_figure, write_json
from uhecrfit.io.markup import save_result_table
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.validation.results import validation_figures, validation_tables
from uhecrfit.studies.validation.verdicts import verdict

with job(snakemake) as provenance:
    rows = vstack(
        [read_table(path, "trials") for path in snakemake.input.trials], metadata_conflicts="silent"
    )
    summaries = (fit.summary for fit in stored_fits(snakemake.input.fits).values())
    real = {summary["settings"]["catalogue"]: summary["log_bayes_factor"] for summary in summaries}
    for name, table in validation_tables(rows, real).items():
        save_result_table(snakemake.output[f"{name}_table"], table, provenance)
    for name, figure in validation_figures(rows, real):
        save_figure(snakemake.output[f"{name}_figure"], figure, provenance)
    write_json(snakemake.output.verdict, verdict(rows), "validation", provenance)
