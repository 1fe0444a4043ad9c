"""The conventions that a search can follow: the default ones, or those of a preset."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Preset = Literal["auger2022"]
# The fall in TS that holds 68% probability, by Wilks' theorem for two parameters.
CONTOUR68_TS_FALL = 2.30


@dataclass(frozen=True)
class Conventions:
    """`defaults` are the settings that a user may change. The preset fixes the rest."""

    defaults: Mapping[str, Any]
    kappa: str
    intervals: str
    intervals_ts_fall: float


CONVENTIONS: dict[Preset | None, Conventions] = {
    None: Conventions(
        defaults={"attenuation": "none", "angles_deg": (2.0, 60.0)},
        kappa="1/Θ²",
        intervals="each parameter's profile likelihood",
        intervals_ts_fall=1.0,
    ),
    "auger2022": Conventions(
        defaults={"attenuation": "nuclei", "angles_deg": (3.0, 40.0)},
        kappa="0.5 / (1 − cos Θ)",
        intervals="the extent of the two-parameter contour",
        intervals_ts_fall=CONTOUR68_TS_FALL,
    ),
}
