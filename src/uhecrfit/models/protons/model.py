"""The proton models' settings and parameters: the joint model, and the directions-only one."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from uhecrfit.models.interface import Model
from uhecrfit.models.nuisances import nuisance_parameters
from uhecrfit.models.parameters import DETECTED_FRACTION, FRACTION, Parameter
from uhecrfit.models.protons.power_law import REFERENCE_EEV
from uhecrfit.models.protons.priors import LIMITS, Priors, PriorSet, named_priors
from uhecrfit.models.protons.spec import ABSENT, Likelihood, Range, TableSpec, Variant
from uhecrfit.physics.cosmology import MAX_DISTANCE_MPC
from uhecrfit.strict import Number

# Without their priors, which `ProtonModel.parameters` adds.
PARAMETERS = {
    one.name: one
    for one in (
        FRACTION,
        DETECTED_FRACTION,
        Parameter("alpha", r"$\alpha$"),
        Parameter("background_alpha", r"$\alpha_0$"),
        Parameter("B", "$B$", "nG", sources_only=True),
        Parameter("kappa", r"$\kappa$", sources_only=True),
        Parameter("L", "$L$", "yr^-1", in_corner_plot=False),
        Parameter("F0", "$F_0$", "km^-2 yr^-1", in_corner_plot=False),
        Parameter("total_flux", "$F$", "km^-2 yr^-1", marginalised=True, reported=False),
    )
}
_JOINT_ONLY = ("background_index", "background_distance_mpc", "energy_scale")


class ProtonModel(Model):
    """Protons with one power law, after Capel & Mortlock (2019)."""

    model: Variant = "joint"
    likelihood: Likelihood = "exact"
    priors: PriorSet = "weak"
    method: Literal["tabulated", "latent"] = "tabulated"
    change_priors: Priors = Priors()
    fixed: dict[Literal["alpha", "background_alpha", "B", "kappa"], Number] = Field(default={})
    background_index: bool = False
    background_distance_mpc: Range | None = None

    failed_check_advice: ClassVar[str] = (
        "Protons with one power law seldom describe real data: try --model nuclei."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in _JOINT_ONLY:
            if getattr(self, key) and (self.model, self.likelihood) != ("joint", "exact"):
                raise ValueError(f"{key} needs the joint model and the exact likelihood")
        if self.method == "latent":
            if self.model != "joint" or self.likelihood == "printed":
                raise ValueError("method: latent is for the joint model, published or exact")
            for key in (*_JOINT_ONLY, "exposure"):
                if getattr(self, key):
                    raise ValueError(f"{key} needs method: tabulated")
        near, far = self.background_distance_mpc or (1, 2)
        if not 0 < near < far <= MAX_DISTANCE_MPC:
            raise ValueError(
                f"background_distance_mpc must be [near, far], from above 0 to {MAX_DISTANCE_MPC:g}"
            )
        changed = {name for name, prior in self.change_priors if prior and name in LIMITS}
        if absent := (changed | set(self.fixed)) - set(self.shape_names):
            raise ValueError(
                f"this model has no parameter {min(absent)} to fix or to change the prior of; "
                f"it has {', '.join(self.shape_names)}"
            )
        if both := changed & set(self.fixed):
            raise ValueError(f"{min(both)} is fixed, so it takes no prior; remove one of the two")
        for name, value in self.fixed.items():
            lowest, highest = LIMITS[name]
            if not lowest < value <= highest:
                raise ValueError(f"fixed.{name} must be above {lowest:g} and at most {highest:g}")
        self.all_priors()
        return self

    @property
    def deflection_name(self) -> str:
        return "B" if self.model == "joint" else "kappa"

    @property
    def shape_names(self) -> tuple[str, ...]:
        """The parameters of the spectrum and of the deflection."""
        if self.model == "directions":
            return ("kappa",)
        return ("alpha", "B", "background_alpha") if self.background_index else ("alpha", "B")

    def all_priors(self) -> Priors:
        return named_priors(self.priors).changed(self.change_priors)

    def parameters(self) -> list[Parameter]:
        priors, fixed = self.all_priors(), dict[str, float](self.fixed.items())
        shapes = {
            name: replace(
                PARAMETERS[name], prior=getattr(priors, name) or priors.alpha, fixed=fixed.get(name)
            )
            for name in self.shape_names
        }
        if self.background_index:
            shapes["alpha"] = replace(shapes["alpha"], sources_only=True)
        counted = f"above {REFERENCE_EEV:g} EeV" if self.uses_energies else "above the threshold"
        return [
            # Priors on L and F0 leave f uniform here, and act through the total flux's integral.
            replace(
                FRACTION, prior=priors.f or FRACTION.prior, remark=f"of the flux emitted {counted}"
            ),
            DETECTED_FRACTION,
            *shapes.values(),
            *nuisance_parameters(self.energy_scale, self.exposure),
            *(replace(PARAMETERS[name], remark=f"emitted {counted}") for name in ("L", "F0")),
            replace(PARAMETERS["total_flux"], prior=priors.total_flux),
        ]

    @property
    def uses_energies(self) -> bool:
        return self.model == "joint"

    @property
    def has_bayes_factor(self) -> bool:
        # The paper's likelihoods reward a source for its losses, and so would their Bayes factor.
        return self.priors == "weak" and self.likelihood == "exact"

    def table_spec(self, site: str) -> dict[str, Any]:
        bounds = {one.name: one.bounds for one in self.parameters()}
        spec = TableSpec(
            model=self.model,
            likelihood=self.likelihood,
            weights=self.weights,
            alpha=bounds.get("alpha", ABSENT),
            deflection=bounds[self.deflection_name],
            energy_scale=bounds.get(f"energy_scale_{site}", ABSENT),
            background_alpha=bounds.get("background_alpha"),
            background_distance_mpc=self.background_distance_mpc,
        )
        return asdict(spec)

    def changes_from_prior_sets(self, sets: Mapping[Any, Any]) -> dict[str, Any]:
        """A change to a set reaches only the fits in which its parameter is free."""
        if self.priors not in sets:
            return {}
        unused = set(LIMITS) - set(self.shape_names) | set(self.fixed)
        changes = sets[self.priors].model_dump(exclude_none=True, exclude=unused)
        for name, prior in self.change_priors.model_dump(exclude_none=True).items():
            bounds = {key: changes.get(name, {}).get(key) for key in ("min", "max")}
            changes[name] = {key: value for key, value in bounds.items() if value} | prior
        return {"change_priors": changes}
