"""The inputs that the workflow's jobs for a fit share."""

from pathlib import Path
from typing import Any

from uhecrfit.data.samples import DataSet
from uhecrfit.pipeline.data_sets import load_data_set


def data_sets_of(snakemake: Any) -> list[DataSet]:
    inputs, thresholds = snakemake.input, snakemake.params.request["threshold_eev"]
    return list(map(load_data_set, inputs.events, inputs.observatories, thresholds))


def model_files(snakemake: Any) -> dict[str, Path]:
    """Return the inputs whose names start with `model_`, by the rest of their names."""
    named = snakemake.input.items()
    return {
        key.removeprefix("model_"): Path(path) for key, path in named if key.startswith("model_")
    }
