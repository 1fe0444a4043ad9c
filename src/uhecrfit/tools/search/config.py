"""The searches in the config: the user's own, and those of the target `extended`."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.observatories import load_observatory
from uhecrfit.studies.entries import Name
from uhecrfit.tools.search.settings import ScanSettings, SearchSettings

SEARCH_FIGURES = ("scan", "contours", "significance")
ShardSize = Annotated[int, Field(ge=1)]
_SHARD_SKIES = 25_000
_MOST_SHARDS = 10_000


def _listed(names: Any) -> Any:
    return names if isinstance(names, list) else [names]


class SearchEntry(SearchSettings):
    events: Annotated[list[Name], BeforeValidator(_listed), Field(min_length=1)]
    catalogue: Name
    skies_per_shard: ShardSize = _SHARD_SKIES

    def scan_settings(self) -> dict[str, Any]:
        """Return all that the scan depends on, which the number of skies is not."""
        return self.model_dump(mode="json", include=set(SearchSettings.model_fields) - {"skies"})

    def shards(self) -> list[str]:
        """Name each shard by its range of skies, so that a run with more skies keeps the first."""
        starts = range(0, self.skies, self.skies_per_shard)
        return [f"{start}-{min(start + self.skies_per_shard, self.skies)}" for start in starts]


class ExtendedSearch(ScanSettings):
    skies_per_shard: ShardSize = _SHARD_SKIES

    def entries(self, weights: Mapping[str, str]) -> dict[str, SearchEntry]:
        """Return a search of Auger 2022 for each catalogue, given with its weights."""
        shared = self.model_dump() | {"events": "auger2022"}
        return {
            f"auger2022_{name}": SearchEntry.model_validate(
                shared | {"catalogue": name, "weights": kind}
            )
            for name, kind in weights.items()
        }


def planned_searches(
    own: Mapping[str, SearchEntry],
    built_in: Mapping[str, SearchEntry],
    observatories: Mapping[str, str],
) -> dict[str, SearchEntry]:
    """Check the searches as far as is possible without data.

    `observatories` gives the path of each event list's observatory.
    """
    for name in own.keys() & built_in.keys():
        raise UhecrfitError(f"The config's searches.{name}: that name is taken; choose another.")
    searches = {**built_in, **own}
    in_use = {events for entry in searches.values() for events in entry.events}
    arrays = {events: load_observatory(observatories[events]) for events in in_use}
    for name, entry in searches.items():
        origin = f"The config's {f'searches.{name}' if name in own else 'extended.search'}"
        if entry.skies > _MOST_SHARDS * entry.skies_per_shard:
            raise UhecrfitError(
                f"{origin} would make over {_MOST_SHARDS:,} jobs. Raise its skies_per_shard."
            )
        try:
            entry.scan_eev(
                {one: (arrays[one].site, arrays[one].threshold_eev) for one in entry.events}
            )
        except UhecrfitError as error:
            raise UhecrfitError(f"{origin}: {error}") from None
    return searches
