from pathlib import Path

from uhecrfit.pipeline.job import job, label_warnings
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.io.samples import load_catalogue
from uhecrfit.models.registry import checked_model
from uhecrfit.pipeline.fits import Prepared, fit_data
from uhecrfit.pipeline.job_inputs import data_sets_of, fits_of, model_files
from uhecrfit.pipeline.tables import load_table

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    for directory, tables, own in fits_of(snakemake, provenance):
        print(f"Fitting {directory.name}.", flush=True)
        label_warnings(f"fits/{directory.name}")
        request = own.parameters["request"]
        fit = fit_data(
            checked_model(request["settings"]),
            data_sets_of(snakemake, request),
            load_catalogue(inputs.catalogue),
            SamplerSettings(**params.sampler),
            own,
            cores=snakemake.threads,
            directory=directory,
            prepared=Prepared(
                tables=[load_table(path) for path in tables],
                files=model_files(snakemake),
                executable=Path(inputs.executable) if inputs.executable else None,
            ),
        )
        fit.save(directory)
