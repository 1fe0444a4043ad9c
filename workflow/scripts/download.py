from pathlib import Path

from _job import job
from uhecrfit.io.downloads import fetch

with job(snakemake):
    mirror = snakemake.resources.get("mirror")
    fetch(snakemake.wildcards.file, snakemake.output.file, Path(mirror) if mirror else None)
