"""The inputs that the workflow's jobs for a search share."""

from typing import Any

from uhecrfit.io.response import read_response
from uhecrfit.io.samples import load_catalogue
from uhecrfit.pipeline.data_sets import load_data_set
from uhecrfit.tools.search.settings import SearchSettings
from uhecrfit.tools.search.steps import SearchRun


def search_run(snakemake: Any) -> SearchRun:
    inputs = snakemake.input
    return SearchRun(
        list(map(load_data_set, inputs.events, inputs.observatories)),
        load_catalogue(inputs.catalogue),
        SearchSettings(**snakemake.params.settings),
        lambda: read_response(inputs.response),
    )
