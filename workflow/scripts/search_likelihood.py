from dataclasses import asdict

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_grid
from uhecrfit.tools.search.job_inputs import search_run

with job(snakemake) as provenance:
    likelihood = search_run(snakemake).tabulate()
    write_grid(snakemake.output.likelihood, asdict(likelihood), "search_likelihood", provenance)
