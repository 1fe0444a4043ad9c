from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.downloads import fetch

with job(snakemake):
    mirror = snakemake.resources.get("mirror")
    fetch(snakemake.wildcards.file, snakemake.output.file, Path(mirror) if mirror else None)
