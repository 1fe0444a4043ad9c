from pathlib import Path

import numpy as np

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_grid
from uhecrfit.tools.search.directory import save_search
from uhecrfit.tools.search.job_inputs import search_run
from uhecrfit.tools.search.likelihood import SearchLikelihood

with job(snakemake) as provenance:
    inputs = snakemake.input
    likelihood = SearchLikelihood(**read_grid(inputs.likelihood, "search_likelihood"))
    shards = [read_grid(path, "search_skies")["sky_ts"] for path in inputs.shards]
    search = search_run(snakemake).finish(likelihood, np.concatenate([[], *shards]))
    save_search(
        Path(snakemake.output.summary).parent,
        search,
        provenance,
        f"uhecrfit run --cores 2 {snakemake.params.target}",
        "the workflow's directory, with the same config",
    )
