"""What the checks simulate. Light enough to import while parsing the workflow."""

from dataclasses import dataclass
from itertools import product
from typing import Any, Literal

from pydantic import Field

from uhecrfit.models.interface import Model
from uhecrfit.models.registry import checked_model
from uhecrfit.strict import StrictModel

CATALOGUE = "starbursts44"
# What each changes in a scenario's settings. Only `exact` must pass; the others show that a wrong
# likelihood fails. The planted fault gives the background an evolution that the data do not have.
LIKELIHOODS: dict[str, dict[str, Any]] = {
    "exact": {},
    "published": {"likelihood": "published"},
    "planted": {"evolution": 3},
}


@dataclass(frozen=True)
class Scenario:
    """Truths are drawn from the priors in `settings`. `size` is its key under `validation`.

    Each data set is fitted with each of `likelihoods`, which are keys of `LIKELIHOODS`. Its ranks
    come from direct integration alone, or by `route` from a sampler's draws that pass the gate.
    """

    label: str
    size: str
    settings: dict[str, Any]
    observatories: tuple[str, ...] = ("auger2014",)
    likelihoods: tuple[str, ...] = ("exact",)
    error_spread: float = 0.0
    route: Literal["direct", "importance", "stan"] = "direct"

    @property
    def through_stan(self) -> bool:
        return self.route == "stan"

    def model(self, likelihood: str = "exact") -> Model:
        return checked_model(self.settings | LIKELIHOODS[likelihood])

    @property
    def family(self) -> str:
        """The tests of one family share a level."""
        return "nuclei" if self.settings.get("model") == "nuclei" else "protons"


def _proper(priors: dict[str, Any] | None = None, **settings: Any) -> dict[str, Any]:
    """Make the weak priors proper, with a total flux that gives about Auger 2014's count."""
    total_flux = {"distribution": "lognormal", "median": 0.04, "sigma": 0.3}
    return {"change_priors": {"total_flux": total_flux, **(priors or {})}, **settings}


_BOTH = ("exact", "published")
_STEEP = {"alpha": {"distribution": "normal", "mean": 6, "sd": 1}}
_NUISANCES = _proper(energy_scale={"auger": 0.14, "ta": 0.21}, exposure={"ta": 0.2})
_TWO = ("auger2014", "ta2014")
# About Auger's dN/dE at 40 EeV, in km⁻² yr⁻¹ EeV⁻¹.
AUGER_FLUX = 0.012
# The emission stays within reach of Auger's spectrum and masses, whose errors the simulations take.
_NUCLEI: dict[str, Any] = {
    "model": "nuclei",
    "weights": "flux",
    "spectrum": "auger2021",
    "masses": "auger2019_epos",
    "change_priors": {
        "alpha": {"distribution": "uniform", "min": -1.5, "max": 2},
        "log10_cutoff": {"distribution": "uniform", "min": 18.3, "max": 18.9},
        "total_flux": {"distribution": "lognormal", "median": AUGER_FLUX, "sigma": 0.2},
    },
}
# Stan's program is plain, and NUTS is slow on the ridge that a spectrum or masses make. So its case
# is small: about 50 events alone, with a known blur.
_FEW_FLUX = {"distribution": "lognormal", "median": AUGER_FLUX / 60, "sigma": 0.2}
_FEW_NUCLEI = _NUCLEI | {
    "spectrum": None,
    "masses": None,
    "fixed": {"blur": 15},
    "change_priors": _NUCLEI["change_priors"] | {"total_flux": _FEW_FLUX},
}
_NEWER = ("auger2022",)

SCENARIOS = {
    "weak": Scenario("Weak priors", "calibration", _proper(), likelihoods=_BOTH),
    "steep": Scenario("Steep spectrum", "calibration", _proper(_STEEP), likelihoods=_BOTH),
    "stan": Scenario("Through Stan", "through_stan", _proper(), route="stan"),
    "directions": Scenario("Directions only", "calibration", _proper(model="directions")),
    "background_index": Scenario("Background index", "each_option", _proper(background_index=True)),
    "event_errors": Scenario(
        "Per-event errors, flux weights", "each_option", _proper(weights="flux"), error_spread=0.5
    ),
    "nuisances": Scenario("Two arrays, nuisances", "each_option", _NUISANCES, _TWO),
    "nuclei": Scenario("Nuclei", "nuclei", _NUCLEI, _NEWER, route="importance"),
    "nuclei_stan": Scenario(
        "Nuclei through Stan", "nuclei_through_stan", _FEW_NUCLEI, _NEWER, route="stan"
    ),
    "nuclei_field": Scenario(
        "Nuclei in uf23_base", "with_field", _NUCLEI | {"galactic_field": "uf23_base"}, _NEWER
    ),
    "nuclei_planted": Scenario(
        "Nuclei, planted fault", "planted_fault", _NUCLEI, _NEWER, likelihoods=("planted",)
    ),
}

RECOVERY_POINTS = [
    {"f": f, "alpha": alpha, "B": field_ng}
    for f, alpha, field_ng in product((0.1, 0.4, 0.8), (2.0, 4.0, 6.0), (5.0, 20.0, 50.0))
]
SCALE_SHIFT = {"f": 0.5, "alpha": 5.0, "B": 20.0, "energy_scale_ta": 1.15}

# Skies are made in the first of these Galactic fields, and fitted under each and under none.
RECOVERY_FIELDS = ("uf23_base", "uf23_twistx", "jf12")
FIELD_RECOVERY_POINTS = [{"f": f, "blur": blur} for f, blur in product((0.1, 0.3), (8.0, 25.0))]
# Near Auger's values. They are fixed in the fits too, so that only the field differs.
FIELD_RECOVERY_EMISSION = {
    "alpha": 0.3,
    "log10_cutoff": 18.5,
    "shares": {"H": 0.07, "He": 0.23, "N": 0.56, "Si": 0.13, "Fe": 0.01},
}


def field_recovery_model(field: str | None) -> Model:
    settings = {"model": "nuclei", "weights": "flux", "fixed": FIELD_RECOVERY_EMISSION}
    return checked_model(settings | {"galactic_field": field})


class ValidationSettings(StrictModel):
    """How many simulated data sets each check takes, and how many of them make one job."""

    calibration: int = Field(ge=20)
    through_stan: int = Field(ge=20)
    each_option: int = Field(ge=20)
    each_recovery_point: int = Field(ge=2)
    scale_shift: int = Field(ge=2)
    null_skies: int = Field(ge=20)
    nuclei: int = Field(ge=20)
    nuclei_through_stan: int = Field(ge=20)
    planted_fault: int = Field(ge=20)
    with_field: int = Field(ge=20)
    each_field_recovery_point: int = Field(ge=2)
    shard: int = Field(ge=1)
