from uhecrfit.pipeline.job import job
from uhecrfit.inference.cmdstan import cmdstan_version, compile_program
from uhecrfit.io.files import write_atomically

with job(snakemake, tools={"cmdstan": cmdstan_version()}):
    program = compile_program(snakemake.wildcards.program)
    write_atomically(snakemake.output.executable, program, executable=True)
