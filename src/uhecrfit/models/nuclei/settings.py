"""What a user chooses for the model with nuclei."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from uhecrfit.data.composition import NAMED_MASSES, NAMED_SPECTRA
from uhecrfit.data.nuclear import ELEMENTS
from uhecrfit.io.field_names import field_names, fields_in
from uhecrfit.io.readers.options import MassesOptions, SpectrumOptions
from uhecrfit.models.interface import Model
from uhecrfit.models.nuclei.priors import LIMITS, NucleiFixed, NucleiPriors
from uhecrfit.models.nuclei.tables.spec import Law
from uhecrfit.models.priors import Prior

# The fractions and the total flux refer to dN/dE at this true energy.
REFERENCE_EEV = 40.0
# All-sky measurements, such as the spectrum, are on this site's energy scale.
ALL_SKY_SITE = "auger"
ENSEMBLES = ("uf23", "all")
NAMED_TABLES = {"spectrum": NAMED_SPECTRA, "masses": NAMED_MASSES}

# Snakemake would read braces as a wildcard.
NameOrPath = Annotated[str, Field(pattern=r"^[^{}]+$")]


def is_named(choice: str) -> bool:
    return choice in (*NAMED_SPECTRA, *NAMED_MASSES, *field_names(), *ENSEMBLES)


class NucleiSettings(Model):
    """Five elements with a rigidity cut-off, after the Auger Collaboration's combined fit."""

    model: Literal["nuclei"]
    likelihood: Literal["exact"] = "exact"
    priors: Literal["weak"] = "weak"
    spectrum: NameOrPath | None = None
    masses: NameOrPath | None = None
    spectrum_options: SpectrumOptions = SpectrumOptions()
    masses_options: MassesOptions = MassesOptions()
    galactic_field: NameOrPath | None = None
    evolution: float = Field(default=0.0, ge=-10, le=10)
    deflection: Law = "blur"
    change_priors: NucleiPriors = NucleiPriors()
    fixed: NucleiFixed = NucleiFixed()

    drawn_by_stan = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        changed = {name for name, prior in self.change_priors if prior}
        fixed = {name for name in (*LIMITS, "f") if getattr(self.fixed, name) is not None}
        if (other := "B" if self.deflection == "blur" else "blur") in changed | fixed:
            raise ValueError(f"{other} is a parameter only with deflection: {other}")
        if both := changed & (fixed if self.free_elements else fixed | {"shares"}):
            raise ValueError(f"{min(both)} is fixed, so it takes no prior; remove one of the two")
        if self.fixed.f == 0 and (self.galactic_field or self.deflection in changed | fixed):
            unused = "galactic_field" if self.galactic_field else self.deflection
            raise ValueError(f"f is fixed at 0, so {unused} has no source to act on; leave it out")
        return self

    @model_validator(mode="after")
    def _options_have_files(self) -> Self:
        for key, named in NAMED_TABLES.items():
            options, choice = getattr(self, f"{key}_options"), getattr(self, key)
            if options != type(options)() and (choice is None or choice in named):
                raise ValueError(
                    f"there are options for reading the {key} ({key}_options), but no file of your "
                    f"own; give one with --{key} (config: {key}), or leave them out"
                )
        return self

    def objection(self) -> str | None:
        shares = self.change_priors.shares
        if unfree := set(shares.concentration if shares else ()) - set(self.free_elements):
            return (
                f"the share of {min(unfree)} is fixed, so it takes no concentration in the prior "
                "on shares; remove one of the two"
            )
        return None

    @model_serializer(mode="wrap")
    def _without_folders(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Stamps and summaries name a user's file, but none of its folders."""
        content = serialise(self)
        for key in (*NAMED_TABLES, "galactic_field"):
            if (choice := content.get(key)) and not is_named(choice):
                name = Path(choice).name
                content[key] = f"./{name}" if is_named(name) else name
        return content

    @property
    def has_sources(self) -> bool:
        return self.fixed.f != 0

    @property
    def field_choices(self) -> tuple[str, ...]:
        """The Galactic fields, which have equal prior weight."""
        if self.galactic_field in ENSEMBLES:
            return fields_in(self.galactic_field)
        return (self.galactic_field,) if self.galactic_field else ()

    @property
    def free_elements(self) -> list[str]:
        return [name for name in ELEMENTS if name not in self.fixed.known_shares]

    @property
    def flux_prior(self) -> Prior:
        return self.change_priors.total_flux or Prior(distribution="loguniform")
