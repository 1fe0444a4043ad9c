from _job import job
from uhecrfit.io.artefacts import write_figure, write_json
from uhecrfit.io.crpropa import blaming, load_proton_hits
from uhecrfit.io.samples import load_arrival_energies
from uhecrfit.physics.hits import compare
from uhecrfit.plots.crpropa import plot_comparison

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
