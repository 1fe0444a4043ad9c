from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.readers.options import EventOptions
from uhecrfit.io.samples import save_events
from uhecrfit.pipeline.inputs import data_set_from

with job(snakemake) as provenance:
    options = EventOptions(**snakemake.params.options)
    data = data_set_from(Path(snakemake.input.file), snakemake.input.observatory, None, options)
    save_events(snakemake.output.events, data.events, provenance, data.notes)
