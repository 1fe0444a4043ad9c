"""The models that a fit can name. Each is imported on use, so that `--help` stays quick."""

from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, NamedTuple

from uhecrfit.errors import UhecrfitError

if TYPE_CHECKING:
    from uhecrfit.data.observatory import Observatory
    from uhecrfit.models.builder import Builder
    from uhecrfit.models.interface import Model
    from uhecrfit.models.needs import Needs


class Classes(NamedTuple):
    """Where a model's three classes are, each as `module:name`."""

    model: str
    needs: str
    builder: str


_PROTONS = Classes(
    "uhecrfit.models.protons.model:ProtonModel",
    "uhecrfit.models.protons.needs:ProtonNeeds",
    "uhecrfit.models.protons.builder:ProtonBuilder",
)
_NUCLEI = Classes(
    "uhecrfit.models.nuclei.model:NucleiModel",
    "uhecrfit.models.nuclei.needs:NucleiNeeds",
    "uhecrfit.models.nuclei.builder:NucleiBuilder",
)
DEFAULT_MODEL = "joint"
MODELS = {"joint": _PROTONS, "directions": _PROTONS, "nuclei": _NUCLEI}


def model_class(name: Any, origin: str = "The fit") -> type["Model"]:
    if not isinstance(name, str) or name not in MODELS:
        raise UhecrfitError(f"{origin}: there is no model {name!r}. Use {', '.join(MODELS)}.")
    return resolve_name(MODELS[name].model)


def needs_class(name: str) -> type["Needs"]:
    return resolve_name(MODELS[name].needs)


def builder_class(name: str) -> type["Builder"]:
    return resolve_name(MODELS[name].builder)


def needs_of(model: "Model") -> "Needs":
    return needs_class(model.model)(model)


def builder_of(model: "Model") -> "Builder":
    return builder_class(model.model)(model)


def checked_model(
    settings: Mapping[str, Any],
    observatories: Sequence["Observatory"] = (),
    origin: str = "The fit",
) -> "Model":
    """Return the model with these settings, once they are checked against the observatories."""
    from uhecrfit.models.nuisances import with_sigmas
    from uhecrfit.strict import validated

    name = settings.get("model", DEFAULT_MODEL)
    chosen = model_class(name, origin)
    for key in [key for key in settings if key not in chosen.model_fields]:
        if owners := [other for other in MODELS if key in model_class(other).model_fields]:
            raise UhecrfitError(
                f"{origin}: the {name} model has no {key}. Leave that out, or use "
                f"--model {owners[0]} (config: model: {owners[0]})."
            )
    content = with_sigmas(settings, observatories, origin) if observatories else dict(settings)
    return validated(chosen, content | {"model": name}, origin)


def require_fit_allowed(model: "Model", thresholds_eev: Sequence[float], origin: str) -> None:
    """The checks that only a new fit must pass."""
    if objection := model.objection():
        raise UhecrfitError(f"{origin}: {objection}.")
    if not model.uses_energies and len(set(thresholds_eev)) > 1:
        raise UhecrfitError(
            f"{origin}: the {model.model} model has no spectrum to relate the fluxes above "
            "different thresholds. Give every list the same threshold, or use the joint model."
        )
