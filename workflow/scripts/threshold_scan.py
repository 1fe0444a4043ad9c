from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_table
from uhecrfit.io.samples import load_catalogue
from uhecrfit.models.registry import checked_model
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.pipeline.job_inputs import model_files
from uhecrfit.studies.extended.scan import scan_threshold

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    scan = scan_threshold(
        load_data_set(inputs.events, inputs.observatory),
        load_catalogue(inputs.catalogue),
        [checked_model(settings) for settings in params.models],
        model_files(snakemake),
        params.thresholds_eev,
    )
    write_table(snakemake.output.scan, scan, "threshold_scan", provenance)
