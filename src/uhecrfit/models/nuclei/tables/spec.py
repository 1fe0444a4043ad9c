"""What a table of the model with nuclei depends on, besides its data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from uhecrfit.data.samples import Weights

Law = Literal["blur", "B"]
Bounds = tuple[float, float]


@dataclass(frozen=True)
class TableSpec:
    """Equal bounds fix a parameter. Without `deflection`, f is 0 and the sources need no table."""

    model: str
    likelihood: str
    weights: Weights
    evolution: float
    law: Law
    fields: tuple[str, ...]
    alpha: Bounds
    log10_cutoff: Bounds
    typical_shares: tuple[float, ...]
    deflection: Bounds | None
    energy_scale: Bounds

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "TableSpec":
        content: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in plain.items()
        }
        return cls(**content)
