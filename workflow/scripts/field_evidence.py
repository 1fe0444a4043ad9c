from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_json
from uhecrfit.io.samples import load_catalogue
from uhecrfit.models.registry import builder_of, checked_model
from uhecrfit.pipeline.job_inputs import data_sets_of, model_files
from uhecrfit.studies.nuclei.field_integrals import evidence_by_field

with job(snakemake) as provenance:
    params = snakemake.params
    posterior = builder_of(checked_model(params.request["settings"])).posterior(
        data_sets_of(snakemake), load_catalogue(snakemake.input.catalogue), model_files(snakemake)
    )
    fields = evidence_by_field(posterior, params.fields, params.seed)
    write_json(snakemake.output.evidence, {"fields": fields}, "field_evidence", provenance)
