from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_grid, write_grid
from uhecrfit.tools.search.likelihood import SearchLikelihood
from uhecrfit.tools.search.skies import IsotropicSkies

with job(snakemake) as provenance:
    likelihood = SearchLikelihood(**read_grid(snakemake.input.likelihood, "search_likelihood"))
    first, stop = map(int, snakemake.params.skies.split("-"))
    sky_ts = IsotropicSkies(likelihood, snakemake.params.seed).highest_ts(first, stop)
    write_grid(snakemake.output.skies, {"sky_ts": sky_ts}, "search_skies", provenance)
