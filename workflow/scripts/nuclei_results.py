from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_json, save_figure
from uhecrfit.io.markup import save_result_table
from uhecrfit.products.stored import stored_fits
from uhecrfit.studies.nuclei import field_evidence
from uhecrfit.studies.nuclei.fits import fit_name
from uhecrfit.studies.nuclei.results import fit_tables

with job(snakemake) as provenance:
    fits, output = stored_fits(snakemake.input.fits), snakemake.output
    for name, table in fit_tables(fits).items():
        save_result_table(output[name], table, provenance)
    evidence = field_evidence.with_uf23_average(
        {
            Path(path).stem: {
                field_evidence.NO_FIELD: fits[fit_name(Path(path).stem)].summary,
                **read_json(path, "field_evidence")["fields"],
            }
            for path in snakemake.input.evidence
        }
    )
    save_result_table(output.field_evidence, field_evidence.evidence_table(evidence), provenance)
    save_figure(output.figure, field_evidence.evidence_figure(evidence), provenance)
