from pathlib import Path

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import read_json, write_text
from uhecrfit.pipeline.reports import render_report
from uhecrfit.products.stored import stored_fits

with job(snakemake) as provenance:
    inputs, context = snakemake.input, dict(snakemake.params.context)
    if inputs.get("verdict"):
        context["verdict"] = read_json(inputs.verdict, "validation")
    fits = stored_fits(inputs.fits)
    directory = Path(snakemake.output.report).parent
    page = render_report(snakemake.params.template, directory, inputs.parts, fits, **context)
    write_text(snakemake.output.report, page, "report", provenance)
