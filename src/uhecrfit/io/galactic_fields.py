"""Galactic fields from YAML files, bundled or the user's own."""

import hashlib
import json
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from uhecrfit.errors import UhecrfitError
from uhecrfit.io.code_cache import code_cache
from uhecrfit.io.field_names import field_name, field_path
from uhecrfit.io.files import PathLike
from uhecrfit.paths import PACKAGE
from uhecrfit.physics.galactic_field.field import GalacticField, Jf12, Uf23
from uhecrfit.strict import Number, StrictModel, load_yaml, validated

_DISC = ("DiskPitch", "DiskH", "DiskW", "DiskB1", "DiskPhase1")
_SPIRAL = (*_DISC, "DiskB2", "DiskPhase2", "DiskB3", "DiskPhase3")
_SPUR = (*_DISC, "SpurCenter", "SpurLength", "SpurWidth")
_TOROIDAL = ("ToroidalBN", "ToroidalBS", "ToroidalR", "ToroidalW", "ToroidalZ")
_POLOIDAL = ("PoloidalB", "PoloidalP", "PoloidalR")
_LOGISTIC = (*_POLOIDAL, "PoloidalW", "PoloidalZ")
_PARAMETERS_OF = {
    "uf23": (*_SPIRAL, *_TOROIDAL, *_LOGISTIC),
    "uf23_expx": (*_SPIRAL, *_TOROIDAL, *_POLOIDAL, "PoloidalA", "PoloidalXi"),
    "uf23_spur": (*_SPUR, *_TOROIDAL, *_LOGISTIC),
    "uf23_twistx": (*_SPIRAL, "TwistingTime", *_LOGISTIC),
    "jf12": Jf12._fields,
}
_ARMS = 8
_FOR_EACH_ARM = ("ArmR", "ArmB")
_ACUTE_ANGLES = ("DiskPitch", "PoloidalXi", "XElevation")
_POSITIVE = (
    *("DiskH", "DiskW", "SpurLength", "SpurWidth", "XInnerR", "XR"),
    *("ToroidalR", "ToroidalRN", "ToroidalRS", "ToroidalW", "ToroidalZ"),
    *("PoloidalA", "PoloidalP", "PoloidalR", "PoloidalW", "PoloidalZ"),
)


def _check_parameter(name: str, value: float | tuple[float, ...]) -> None:
    if name in _FOR_EACH_ARM:
        if not isinstance(value, tuple) or len(value) != _ARMS:
            raise ValueError(f"{name} must list {_ARMS} numbers, one for each arm")
        if name == "ArmR" and any(inner >= outer for inner, outer in pairwise((0, *value))):
            raise ValueError("ArmR must be positive and rise from each arm to the next")
    elif isinstance(value, tuple):
        raise ValueError(f"{name} must be one number")
    elif name in _ACUTE_ANGLES and not 0 < value < 90:
        raise ValueError(f"{name} must lie between 0 and 90 degrees (found {value:g})")
    elif name in _POSITIVE and value <= 0:
        raise ValueError(f"{name} must be positive (found {value:g})")


class _FieldFile(StrictModel):
    source: str
    form: Literal["uf23", "uf23_expx", "uf23_spur", "uf23_twistx", "jf12"]
    sun_x_kpc: float = Field(lt=0)
    edge_kpc: float = Field(le=100)
    parameters: dict[str, Number | tuple[Number, ...]]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.edge_kpc < 1 - self.sun_x_kpc:
            raise ValueError("edge_kpc must lie at least 1 kpc beyond the Sun")
        needed = _PARAMETERS_OF[self.form]
        if unknown := [name for name in self.parameters if name not in needed]:
            raise ValueError(
                f"the form {self.form} has no parameter {unknown[0]!r}; use {', '.join(needed)}"
            )
        if missing := [name for name in needed if name not in self.parameters]:
            raise ValueError(f"the form {self.form} also needs {', '.join(missing)}")
        for name, value in self.parameters.items():
            _check_parameter(name, value)
        return self


@cache
def code_version() -> str:
    """A fingerprint of the code for fields and lenses, which keys all that is cached of them."""
    sources = sorted((PACKAGE / "physics" / "galactic_field").glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


def _code_cache() -> Path:
    # numba notices a change only in the file of the outermost function, hence the fingerprint.
    return code_cache(f"galactic-field-{code_version()}")


def field_from(name: str, content: Any, origin: str) -> GalacticField:
    """A field from what its file holds. `origin` says where that is from, for the message."""
    if not isinstance(content, dict):
        raise UhecrfitError(
            f"{origin} must have the keys {', '.join(_FieldFile.model_fields)}. Start from a copy "
            f"of {field_path('uf23_base')}."
        )
    file = validated(_FieldFile, content, origin)
    values: dict[str, Any] = file.parameters
    parameters = (
        Jf12(**values)
        if file.form == "jf12"
        else Uf23(
            spur=file.form == "uf23_spur",
            twisted=file.form == "uf23_twistx",
            exponential=file.form == "uf23_expx",
            **values,
        )
    )
    definition = json.dumps(file.model_dump(), sort_keys=True)
    return GalacticField(name, parameters, file.sun_x_kpc, file.edge_kpc, definition, _code_cache())


def load_field(name_or_path: PathLike) -> GalacticField:
    """A bundled field by its name, or any other by the path of its YAML file."""
    path = field_path(name_or_path)
    return field_from(field_name(name_or_path), load_yaml(path), f"The Galactic field {path}")
