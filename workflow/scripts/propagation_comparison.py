from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import save_figure
from uhecrfit.io.markup import save_result_table
from uhecrfit.io.response import read_response
from uhecrfit.studies.nuclei.propagation_comparison import compare_with_crpropa, comparison_table
from uhecrfit.studies.nuclei.propagation_figures import comparison_figure

with job(snakemake) as provenance:
    response = read_response(snakemake.input.response)
    comparison = compare_with_crpropa(response)
    save_result_table(snakemake.output.table, comparison_table(comparison), provenance)
    save_figure(snakemake.output.figure, comparison_figure(comparison), provenance)
