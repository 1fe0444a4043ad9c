import logging

from uhecrfit.pipeline.job import job, results_of
from uhecrfit.io.manifest import forget_missing

with job(snakemake):
    for name in forget_missing(results_of(snakemake)):
        logging.getLogger("uhecrfit").warning(
            "No rule makes %s under this config, so it has left the manifest.", name
        )
