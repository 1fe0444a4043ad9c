"""The settings of a search. Parsing the workflow imports this, so it stays light."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator, model_validator

from uhecrfit.errors import UhecrfitError
from uhecrfit.strict import Number, StrictModel
from uhecrfit.tools.search.conventions import CONVENTIONS, Conventions, Preset

DEFAULT_SKIES = 10_000
# Where the Auger Collaboration's scan ends.
DEFAULT_HIGHEST_EEV = 80
_MOST_THRESHOLDS = 500
_RANGE = 'give "LOW:HIGH:STEP" in EeV, such as "32:80:1" (in YAML, with the quotes)'

Angle = Annotated[Number, Field(ge=1, le=90)]


def _expanded(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(part) for part in text.split(",")]
        low, high, step = map(float, text.split(":"))
    except ValueError:
        raise ValueError(f"{text!r} is not a range; {_RANGE}") from None
    if not (low <= high and 0 < step < math.inf):
        raise ValueError(f"{text!r} needs LOW ≤ HIGH and a positive STEP")
    steps = (high - low) / step + 1e-9
    if not steps < _MOST_THRESHOLDS:
        raise ValueError(f"{text!r} has over {_MOST_THRESHOLDS} thresholds; take a longer step")
    return [round(low + step * index, 9) for index in range(int(steps) + 1)]


class ScanSettings(StrictModel):
    """The settings that suit any events and any catalogue."""

    preset: Preset | None = None
    attenuation: Literal["none", "nuclei"] = CONVENTIONS[None].defaults["attenuation"]
    thresholds_eev: str | Number | list[Number] | None = None
    angles_deg: tuple[Angle, Angle] = CONVENTIONS[None].defaults["angles_deg"]
    skies: int = Field(DEFAULT_SKIES, ge=0, le=10**8)

    @model_validator(mode="before")
    @classmethod
    def _with_presets_defaults(cls, content: Any) -> Any:
        """A setting that is given wins over the preset's."""
        preset = content.get("preset") if isinstance(content, Mapping) else None
        # The field itself refuses an unknown preset.
        if preset in get_args(Preset):
            return {**CONVENTIONS[preset].defaults, **content}
        return content

    @property
    def conventions(self) -> Conventions:
        return CONVENTIONS[self.preset]

    def preset_changes(self) -> list[str]:
        """Name the settings that were given other values than the preset's."""
        defaults = self.conventions.defaults if self.preset else {}
        return [name for name, value in defaults.items() if getattr(self, name) != value]

    @field_validator("thresholds_eev", mode="before")
    @classmethod
    def _as_rising_list(cls, value: Any) -> Any:
        # StrictModel refuses a flag.
        if value is None or isinstance(value, bool):
            return value
        given = _expanded(value) if isinstance(value, str) else value
        try:
            values = [float(one) for one in (given if isinstance(given, Iterable) else [given])]
        except (TypeError, ValueError):
            raise ValueError(f"{value!r} is not a list of energies; {_RANGE}") from None
        if not 0 < len(values) <= _MOST_THRESHOLDS:
            raise ValueError(f"give from 1 to {_MOST_THRESHOLDS} thresholds")
        if wrong := [one for one in values if not 0 < one <= 1000]:
            raise ValueError(f"{wrong[0]:g} EeV is not above 0 and at most 1000; {_RANGE}")
        if any(low >= high for low, high in pairwise(values)):
            raise ValueError(f"a list names every threshold, in rising order; for a range {_RANGE}")
        return values

    @field_validator("angles_deg")
    @classmethod
    def _a_range(cls, angles: tuple[float, float]) -> tuple[float, float]:
        if angles[0] >= angles[1]:
            raise ValueError("give the smallest angle, and then a larger one")
        return angles


class SearchSettings(ScanSettings):
    """`energy_ratios` gives, for a site, its measured energies over those on the scan's scale."""

    weights: Literal["equal", "flux"] = "equal"
    energy_ratios: dict[str, Annotated[Number, Field(ge=0.5, le=2)]] = Field({})

    def list_thresholds_eev(self, site: str, thresholds_eev: Sequence[float]) -> list[float]:
        """Return the scan's thresholds in the measured energy of one site."""
        ratio = self.energy_ratios.get(site, 1.0)
        return [round(threshold * ratio, 9) for threshold in thresholds_eev]

    def scan_eev(self, lists: Mapping[str, tuple[str, float]]) -> list[float]:
        """Return the thresholds to scan. `lists` gives each event list's site and own threshold."""
        sites = sorted({site for site, _ in lists.values()})
        if unknown := sorted(self.energy_ratios.keys() - sites):
            raise UhecrfitError(
                f"An energy ratio is given for the site {unknown[0]!r}, but these events are from "
                f"{', '.join(sites)}. Name one of those."
            )
        starts = {
            name: round(threshold / self.energy_ratios.get(site, 1.0), 9)
            for name, (site, threshold) in lists.items()
        }
        last = max(starts, key=starts.__getitem__)
        if not isinstance(self.thresholds_eev, list):
            first = math.ceil(starts[last])
            return [float(one) for one in range(first, max(first, DEFAULT_HIGHEST_EEV) + 1)]
        if self.thresholds_eev[0] < starts[last]:
            raise UhecrfitError(
                f"The scan starts at {self.thresholds_eev[0]:g} EeV, below the threshold of "
                f"{last}, which is complete only from {lists[last][1]:g} EeV. Start at "
                f"{math.ceil(round(100 * starts[last], 6)) / 100:g} EeV or more, with --thresholds "
                "(Python and config: thresholds_eev)."
            )
        return self.thresholds_eev
