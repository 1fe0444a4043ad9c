from uhecrfit.pipeline.job import job
from uhecrfit.errors import UhecrfitError
from uhecrfit.io.artefacts import read_json, write_json

with job(snakemake) as provenance:
    verdict = read_json(snakemake.input.verdict, "validation")
    if not verdict["passed"]:
        raise UhecrfitError(
            f"The exact likelihood is not calibrated: {'; '.join(verdict['failures']['exact'])}. "
            f"See {snakemake.input.report}, and trust no fit until this is understood."
        )
    write_json(snakemake.output.passed, {"passed": True}, "validation_passed", provenance)
