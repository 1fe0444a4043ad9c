from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_figure, write_json
from uhecrfit.io.samples import load_arrival_energies
from uhecrfit.studies.crpropa.comparison import compare
from uhecrfit.studies.crpropa.figures import plot_comparison
from uhecrfit.studies.crpropa.storage import blaming, load_proton_hits

with job(snakemake) as provenance:
    origin = snakemake.params.origin
    output, notes = load_proton_hits(snakemake.input.hits, shards=origin == "run")
    losses = load_arrival_energies(snakemake.input.arrival_energies)
    with blaming(output):
        comparison = compare(output.hits, losses, snakemake.params.field_ng)
    numbers = {"origin": origin} | notes | comparison.summary()
    write_json(snakemake.output.numbers, numbers, "crpropa_comparison", provenance)
    figure = plot_comparison(comparison)
    for path in snakemake.output.figure:
        write_figure(path, figure, provenance)
