from functools import partial
from pathlib import Path

from astropy.table import Table

from uhecrfit.pipeline.job import job
from uhecrfit.inference.samplers import Sampler
from uhecrfit.inference.settings import SamplerSettings
from uhecrfit.io.artefacts import write_table
from uhecrfit.io.samples import load_catalogue
from uhecrfit.models.registry import checked_model
from uhecrfit.pipeline.job_inputs import model_files
from uhecrfit.products.stored import stored_fits
from uhecrfit.progress import progress
from uhecrfit.studies.validation.field_recovery import field_recovery_trial
from uhecrfit.studies.validation.proton_trials import null_trial, recovery_trial, scale_shift_trial
from uhecrfit.studies.validation.trials import Row, ValidationContext, calibration_trial

with job(snakemake) as provenance:
    inputs, params = snakemake.input, snakemake.params
    context = ValidationContext(
        load_catalogue(inputs.catalogue),
        model_files(snakemake),
        params.seed,
        Sampler(Path(inputs.executable) if inputs.executable else None),
        SamplerSettings(**params.sampler),
    )
    if params.study == "recovery":
        run = partial(recovery_trial, repeats=params.repeats)
    elif params.study == "field_recovery":
        run = partial(field_recovery_trial, repeats=params.repeats)
    elif params.study == "scale_shift":
        run = scale_shift_trial
    elif inputs.fit:
        (real,) = stored_fits(inputs.fit).values()
        alpha = real.draws["alpha"].mean()
        run = partial(null_trial, alpha=alpha, model=checked_model(params.settings))
    else:
        run = partial(calibration_trial, study=params.study)
    trials = progress(range(*params.trials), params.study)
    rows = [row for trial in trials for row in run(context, trial)]
    write_table(snakemake.output.trials, Table(rows=rows, names=Row._fields), "trials", provenance)
