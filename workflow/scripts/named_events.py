from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.published import named_events, notes_on
from uhecrfit.io.samples import save_events

with job(snakemake) as provenance:
    name, directory = snakemake.params.name, Path(snakemake.input.sources[0]).parent
    notes = notes_on(name) | {"read_as": {"events": name, "named": True, "options": {}}}
    save_events(snakemake.output.events, named_events(name, directory), provenance, notes)
