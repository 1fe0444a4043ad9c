from dataclasses import replace
from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.nuclear_tables import read_nuclear_tables
from uhecrfit.io.response import response_provenance, write_response
from uhecrfit.physics.nuclei.solver import solve_response

with job(snakemake) as provenance:
    response = solve_response(read_nuclear_tables(Path(snakemake.input.tables[0]).parent))
    provenance = replace(provenance, parameters=response_provenance().parameters)
    write_response(snakemake.output.response, response, provenance)
