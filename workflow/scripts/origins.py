import numpy as np

from uhecrfit.pipeline.job import job
from uhecrfit.io.artefacts import write_grid
from uhecrfit.io.samples import load_arrival_energies
from uhecrfit.studies.horizon.origins import (
    DetectionErrors,
    closed_form_comparison,
    detection_comparison,
)
from uhecrfit.studies.horizon.population import Population

with job(snakemake) as provenance:
    params = snakemake.params
    losses = load_arrival_energies(snakemake.input.energies)
    errors, population = DetectionErrors(**params.errors), Population(**params.population)
    rng = np.random.default_rng(params.seed)
    maps = {"closed_form": {}, "detection": {}}
    for window in params.closed_form["windows_eev"]:
        maps["closed_form"][f"from_{window[0]}_eev"] = closed_form_comparison(
            window, params.closed_form["events"], population, losses, rng
        )
    for window in params.detection["windows_eev"]:
        maps["detection"][f"from_{window[0]}_eev"] = detection_comparison(
            window, params.detection["events"], errors, population, losses, rng
        )
    write_grid(snakemake.output.maps, maps, "origins", provenance)
