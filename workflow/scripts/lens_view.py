from uhecrfit.pipeline.job import job
from uhecrfit.io.lenses import load_lens, save_view
from uhecrfit.models.nuclei.tables.spec import TableSpec
from uhecrfit.models.nuclei.tables.views import view_of
from uhecrfit.models.registry import checked_model
from uhecrfit.pipeline.job_inputs import data_sets_of

with job(snakemake) as provenance:
    (data,) = data_sets_of(snakemake)
    spec = checked_model(snakemake.params.request["settings"]).table_spec(data.observatory.site)
    view = view_of(TableSpec(**spec), data, load_lens(snakemake.input.lens))
    save_view(snakemake.output.view, view, provenance)
