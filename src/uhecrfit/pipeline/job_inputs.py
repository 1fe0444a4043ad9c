"""The inputs that the workflow's jobs for a fit share."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from uhecrfit.data.samples import DataSet
from uhecrfit.io.stamp import Provenance
from uhecrfit.pipeline.data_sets import load_data_set


def data_sets_of(snakemake: Any, request: Mapping[str, Any] | None = None) -> list[DataSet]:
    """`request` is needed only in a job with several fits."""
    inputs, thresholds = snakemake.input, (request or snakemake.params.request)["threshold_eev"]
    return list(map(load_data_set, inputs.events, inputs.observatories, thresholds))


def fits_of(snakemake: Any, provenance: Provenance) -> Iterator[tuple[Path, list[str], Provenance]]:
    """Yield each fit's directory, its tables, and the provenance that it would have alone."""
    paths = {Path(path).stem: path for path in snakemake.input.tables}
    for directory in dict.fromkeys(Path(path).parent for path in snakemake.output):
        fit = snakemake.params.fits[directory.name]
        others = {f"likelihoods/{name}.h5" for name in paths if name not in fit["tables"]}
        own = replace(
            provenance,
            parameters={"request": fit["request"], "sampler": snakemake.params.sampler},
            inputs={name: sha for name, sha in provenance.inputs.items() if name not in others},
        )
        yield directory, [paths[name] for name in fit["tables"]], own


def model_files(snakemake: Any) -> dict[str, Path]:
    """Return the inputs whose names start with `model_`, by the rest of their names."""
    named = snakemake.input.items()
    return {
        key.removeprefix("model_"): Path(path) for key, path in named if key.startswith("model_")
    }
