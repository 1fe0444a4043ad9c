from uhecrfit.pipeline.job import job
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.pipeline.job_inputs import model_files
from uhecrfit.pipeline.tables import make_table, save_table

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    data = load_data_set(inputs.events[0], inputs.observatories[0], params.threshold_eev)
    table = make_table(params.spec, data, load_catalogue(inputs.catalogue), model_files(snakemake))
    save_table(snakemake.output.table, table, provenance)
