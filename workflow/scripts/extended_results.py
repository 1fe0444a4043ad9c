from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_table, save_figure
from uhecrfit.io.markup import save_result_table
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.extended import results as extended
from uhecrfit.studies.fit_tables import predictive_table

with job(snakemake) as provenance:
    fits, output = list(stored_fits(snakemake.input.fits).values()), snakemake.output
    scans = {Path(path).stem: read_table(path, "threshold_scan") for path in snakemake.input.scans}
    save_result_table(output.extended, extended.results_table(fits), provenance)
    save_result_table(output.extended_nuisances, extended.nuisance_table(fits), provenance)
    save_result_table(output.extended_predictive, predictive_table(fits), provenance)
    save_result_table(output.threshold_scan, extended.threshold_scan_table(scans), provenance)
    save_figure(output.figure, extended.results_figure(fits), provenance)
    save_figure(output.scan_figure, extended.threshold_scan_figure(scans), provenance)
