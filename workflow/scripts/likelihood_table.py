from dataclasses import replace

from uhecrfit.pipeline.job import job
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.pipeline.job_inputs import model_files
from uhecrfit.pipeline.tables import make_table, save_table

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    data = load_data_set(inputs.events[0], inputs.observatories[0], params.threshold_eev)
    catalogue, files = load_catalogue(inputs.catalogue), model_files(snakemake)
    for path, spec in zip(snakemake.output.tables, params.specs, strict=True):
        own = replace(provenance, parameters={"threshold_eev": params.threshold_eev, "spec": spec})
        save_table(path, make_table(spec, data, catalogue, files), own)
