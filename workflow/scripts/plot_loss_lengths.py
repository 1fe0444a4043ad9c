from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_table, save_figure
from uhecrfit.studies.paper.loss_lengths import loss_lengths_figure

with job(snakemake) as provenance:
    lengths = read_table(snakemake.input.table, "loss_lengths")
    figure = loss_lengths_figure(lengths, snakemake.params.threshold_eev)
    save_figure(snakemake.output.figure, figure, provenance)
