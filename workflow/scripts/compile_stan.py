from _job import job
from uhecrfit.inference.cmdstan import compile_program
from uhecrfit.io.files import write_atomically

with job(snakemake):
    write_atomically(
        snakemake.output.executable, compile_program(snakemake.params.program), executable=True
    )
