"""The extended section of the config, and its fits as entries of the config."""

from typing import Any

from pydantic import Field

from uhecrfit.strict import StrictModel
from uhecrfit.studies.entries import Energy, Entries, Name, fit_entry
from uhecrfit.tools.search.config import ExtendedSearch, SearchEntry


class ExtendedSettings(StrictModel):
    catalogues: list[Name] = Field(min_length=1)
    flux_weighted: list[Name]
    threshold_eev: Energy
    scan_eev: list[Energy] = Field(min_length=2)
    search: ExtendedSearch


def extended_weights(extended: ExtendedSettings, catalogue: str) -> str:
    return "flux" if catalogue in extended.flux_weighted else "equal"


def extended_searches(extended: ExtendedSettings) -> dict[str, SearchEntry]:
    weights = {name: extended_weights(extended, name) for name in extended.catalogues}
    return extended.search.entries(weights)


def extended_fits(extended: ExtendedSettings) -> Entries:
    threshold = extended.threshold_eev
    both: dict[str, Any] = {
        "threshold_eev": [threshold, None],
        "energy_scale": ["auger", "ta"],
        "exposure": ["ta"],
    }
    fits = {}
    for catalogue in extended.catalogues:
        weights = extended_weights(extended, catalogue)
        if catalogue == "2mrs":
            fits["auger2014_2mrs"] = fit_entry("auger2014", catalogue, weights=weights)
        fits[f"auger2022_{catalogue}"] = fit_entry(
            "auger2022", catalogue, weights=weights, threshold_eev=threshold
        )
        fits[f"auger2022_ta2014_{catalogue}"] = fit_entry(
            ["auger2022", "ta2014"], catalogue, weights=weights, **both
        )
    first = f"auger2022_{extended.catalogues[0]}"
    return fits | {f"{first}_own_index": fits[first] | {"background_index": True}}
