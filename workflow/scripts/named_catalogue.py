from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.published import named_catalogue, notes_on, rows_left_out
from uhecrfit.io.samples import save_catalogue

with job(snakemake) as provenance:
    name, directory = snakemake.params.name, Path(snakemake.input[0]).parent
    catalogue = named_catalogue(name, directory)
    notes = notes_on(name) | {
        "rows_left_out": rows_left_out(name, directory),
        "read_as": {"catalogue": name, "options": {}, "rows": len(catalogue)},
    }
    save_catalogue(snakemake.output.catalogue, catalogue, provenance, notes)
