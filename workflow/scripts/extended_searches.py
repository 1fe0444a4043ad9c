from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure
from uhecrfit.io.markup import save_result_table
from uhecrfit.tools.search.config import SEARCH_FIGURES
from uhecrfit.tools.search.figures import search_figure
from uhecrfit.tools.search.stored import FinishedSearch
from uhecrfit.tools.search.tables import comparison_table

with job(snakemake) as provenance:
    searches = [FinishedSearch.load(Path(path).parent) for path in snakemake.input.summaries]
    table = comparison_table([search.summary for search in searches])
    save_result_table(snakemake.output.table, table, provenance)
    for kind in SEARCH_FIGURES:
        save_figure(snakemake.output[kind], search_figure(kind, searches), provenance)
