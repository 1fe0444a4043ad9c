"""The options for reading a file, from the command line or the config."""

from typing import ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from uhecrfit.strict import StrictModel

PositionRole = Literal["ra", "dec", "glon", "glat"]
EventRole = Literal[PositionRole, "energy", "energy_error", "angular_error", "ln_a", "ln_a_error"]
CatalogueRole = Literal[
    PositionRole, "name", "distance", "redshift", "cz", "modulus", "flux", "magnitude"
]
BinRole = Literal["energy", "low", "high"]
SpectrumRole = Literal[
    BinRole,
    "half_width",
    "intensity",
    "intensity_error",
    "intensity_error_low",
    "intensity_error_up",
]
MassesRole = Literal[
    BinRole,
    "mean_ln_a",
    "mean_ln_a_error",
    "mean_ln_a_error_low",
    "mean_ln_a_error_up",
    "mean_ln_a_systematic",
    "mean_ln_a_systematic_low",
    "mean_ln_a_systematic_up",
    "var_ln_a",
    "var_ln_a_error",
    "var_ln_a_error_low",
    "var_ln_a_error_up",
    "var_ln_a_systematic",
    "var_ln_a_systematic_low",
    "var_ln_a_systematic_up",
]
ROLES = {
    "events": get_args(EventRole),
    "catalogue": get_args(CatalogueRole),
    "spectrum": get_args(SpectrumRole),
    "masses": get_args(MassesRole),
}


class FileOptions(StrictModel):
    """`table` picks one of a file's tables by its name, or by its number counted from 1."""

    table: str | int | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class EventOptions(FileOptions):
    """`columns` maps a role to a column's name, or to its number counted from 1."""

    kind: ClassVar[str] = "events"
    columns: dict[EventRole, str | int] = Field(default_factory=dict)
    units: dict[EventRole, str] = Field(default_factory=dict)
    per_event_errors: bool = True


class CatalogueOptions(FileOptions):
    """The cuts are inclusive, and `min_flux` is in the unit of the flux column."""

    kind: ClassVar[str] = "catalogue"
    columns: dict[CatalogueRole, str | int] = Field(default_factory=dict)
    units: dict[CatalogueRole, str] = Field(default_factory=dict)
    min_distance_mpc: float | None = Field(default=None, ge=0)
    max_distance_mpc: float | None = Field(default=None, gt=0)
    min_flux: float | None = Field(default=None, gt=0)
    skip_no_distance: bool = False

    @model_validator(mode="after")
    def _range_ordered(self) -> Self:
        if self.max_distance_mpc and (self.min_distance_mpc or 0) > self.max_distance_mpc:
            raise ValueError("min_distance_mpc must not exceed max_distance_mpc")
        return self


class SpectrumOptions(FileOptions):
    """The unit of an error may also be `percent`, `fraction`, `sizes` or `ends`."""

    kind: ClassVar[str] = "spectrum"
    columns: dict[SpectrumRole, str | int] = Field(default_factory=dict)
    units: dict[SpectrumRole, str] = Field(default_factory=dict)


class MassesOptions(FileOptions):
    """The unit of an error may be `percent`, `fraction`, `sizes` or `ends`."""

    kind: ClassVar[str] = "masses"
    columns: dict[MassesRole, str | int] = Field(default_factory=dict)
    units: dict[MassesRole, str] = Field(default_factory=dict)


ReadingOptions = EventOptions | CatalogueOptions | SpectrumOptions | MassesOptions
