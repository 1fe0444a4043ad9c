"""The workflow's config: its keys, their types and their limits."""

import operator
import os
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BeforeValidator, Field, create_model

from uhecrfit.inference.settings import DEFAULT_SEED, MAX_SEED, SamplerSettings
from uhecrfit.io.readers.options import CatalogueOptions, EventOptions
from uhecrfit.models.protons.priors import Priors, PriorSet
from uhecrfit.models.protons.simulation_inputs import SimulationInputs
from uhecrfit.models.registry import MODELS, model_class
from uhecrfit.paths import ROOT
from uhecrfit.strict import StrictModel, load_yaml, validated
from uhecrfit.studies.crpropa.settings import CrpropaSettings
from uhecrfit.studies.entries import Energy, Name
from uhecrfit.studies.extended.fits import ExtendedSettings
from uhecrfit.studies.nuclei.fits import NucleiSettings
from uhecrfit.studies.paper.fits import PaperSettings
from uhecrfit.studies.validation.design import ValidationSettings
from uhecrfit.tools.search.config import SearchEntry

# Snakemake would read braces as a wildcard.
FilePath = Annotated[str, Field(pattern=r"^[^{}]+$")]
_ONE_OR_MANY = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class EventsEntry(EventOptions):
    file: FilePath
    observatory: FilePath


class CatalogueEntry(CatalogueOptions):
    file: FilePath


class SimulationEntry(SimulationInputs):
    catalogue: Name
    observatory: FilePath

    def described(self) -> dict[str, Any]:
        """Return the entry for a stamp or a report, which name no folder of the user's."""
        return self.model_dump() | {"observatory": Path(self.observatory).name}


class FitData(StrictModel):
    """What a fit is made of. The other keys of an entry under `fits` are its model's settings.

    One threshold serves every list; otherwise give one for each, with null for its default.
    """

    events: Annotated[list[Name], _ONE_OR_MANY, Field(min_length=1)]
    catalogue: Name
    threshold_eev: Annotated[list[Energy | None], _ONE_OR_MANY] = Field([None])


class Config(StrictModel):
    results: FilePath = "results"
    mirror: str | None = None
    seed: int = Field(DEFAULT_SEED, ge=0, le=MAX_SEED)
    sampler: SamplerSettings = SamplerSettings()
    priors: dict[PriorSet, Priors] = Field({})
    events: dict[Name, EventsEntry] = Field({})
    catalogues: dict[Name, CatalogueEntry] = Field({})
    simulations: dict[Name, SimulationEntry]
    fits: dict[Name, dict[str, Any]] = Field({})
    searches: dict[Name, SearchEntry] = Field({})
    paper: PaperSettings
    crpropa: CrpropaSettings = CrpropaSettings()
    extended: ExtendedSettings
    nuclei: NucleiSettings
    validation: ValidationSettings


def merged(base: Any, changes: Any) -> Any:
    """Mappings merge key by key; anything else is replaced."""
    if isinstance(base, Mapping) and isinstance(changes, Mapping):
        return {**base, **{key: merged(base.get(key), value) for key, value in changes.items()}}
    return changes


def with_defaults(content: Mapping[str, Any]) -> dict[str, Any]:
    """Lay the user's config over the one that ships, with the mirror from the environment."""
    complete = merged(load_yaml(ROOT / "config" / "config.yaml"), content)
    # A section whose entries are all commented out reads as null.
    sections = ("priors", "events", "catalogues", "fits", "searches")
    complete |= {key: {} for key in sections if complete.get(key) is None}
    return complete | {
        "mirror": complete.get("mirror") or os.environ.get("UHECRFIT_MIRROR") or None
    }


def check_config(content: Mapping[str, Any]) -> Config:
    config = validated(Config, content, "The config")
    return config.model_copy(update={"results": os.path.normpath(config.results)})


def config_schema() -> dict[str, Any]:
    """Return the JSON schema, in which a fit has its data and the settings of any one model."""
    sites: Any = (dict[str, float | None] | list[str] | str, [])
    fields: dict[str, Any] = {"energy_scale": sites, "exposure": sites}
    entries = [
        create_model(f"FitWith{model.__name__}", __base__=(FitData, model), **fields)
        for model in dict.fromkeys(map(model_class, MODELS))
    ]
    entry: Any = reduce(operator.or_, entries)
    return create_model("Config", __base__=Config, fits=(dict[Name, entry], {})).model_json_schema()


if __name__ == "__main__":
    print("# Made by `python -m uhecrfit.pipeline.config`, for editors and the workflow catalog.")
    print(yaml.safe_dump(config_schema(), allow_unicode=True), end="")
